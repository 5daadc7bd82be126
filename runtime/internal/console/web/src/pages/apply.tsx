import { useRef, useState } from 'preact/hooks';
import { json, own, text as fetchText } from '../api/http';
import type { Outcome, Verdict } from '../api/types';
import { useApp, useResource } from '../context';
import { navigate } from '../router';
import { Diff } from '../ui/diff';
import { Editor, useCheck } from '../ui/editor';
import { bytes } from '../ui/format';
import { Dialog, Form, Switch } from '../ui/forms';
import { useAction, useDraft } from '../ui/hooks';
import { Card } from '../ui/layout';
import { LossConsent, Steps } from '../ui/plan';
import { Failure, Loaded, Notice } from '../ui/states';
import { configFormats, formatOf, mediaType, type ConfigFormat } from '../ui/syntax';

const largestFile = 4 << 20;

/** Matches what stands in for a secret in an export, alone or in a URL. */
const mask = /(?<=["':=/>])\*\*\*(?=["'@&;<])/;

function Confirm({ text, running, plan, onApplied, onClose }: { text: string; running: string; plan: Outcome; onApplied: () => void; onClose: () => void }) {
  const { done } = useApp();
  const [lossy, setLossy] = useState(false);
  const submit = async () => {
    const { revision } = await json<Outcome>('POST', own`/config/apply?if-revision=${plan.revision}&allow-data-loss=${lossy}`, { body: text });
    onApplied();
    navigate('configuration', 'history');
    done(revision === plan.revision ? 'There was nothing to change.' : `Applied as revision ${revision}.`);
  };
  return (
    <Dialog title={`The plan, from revision ${plan.revision}`} submit="Apply" danger={lossy} wide onSubmit={submit} onClose={onClose}>
      <Steps steps={plan.changes} />
      {text !== running && formatOf(text) === formatOf(running) && (
        <details open={plan.changes.length === 0}><summary>The text, beside the running configuration</summary><Diff before={running} after={text} /></details>
      )}
      <LossConsent steps={plan.changes} given={lossy} onChange={setLossy} />
    </Dialog>
  );
}

function Workbench({ running, format, onFormat }: { running: string; format: ConfigFormat; onFormat: (format: ConfigFormat) => void }) {
  const [draft, setDraft] = useDraft<{ text: string; base: string }>('configuration'), text = draft?.text ?? running;
  const [plan, setPlan] = useState<Outcome>(), action = useAction(), picker = useRef<HTMLInputElement>(null);
  const check = useCheck((signal) => json<Verdict>('POST', own`/config/check`, { body: text, signal }), text);
  const edit = (next: string) => setDraft(next === running ? undefined : { text: next, base: draft?.base ?? running });
  const open = (input: HTMLInputElement) => action.run(async () => {
    const file = input.files?.[0];
    input.value = ''; // so that the same file can be opened again
    if (file && file.size > largestFile) throw new Error(`The editor takes up to ${bytes(largestFile)}. Use gridform apply for this file.`);
    if (file) edit((await file.text()).replace(/\r\n?/g, '\n'));
  });
  const isMasked = mask.test(text), hasMoved = draft && draft.base !== running && formatOf(draft.base) === formatOf(running);
  const submit = () => action.run(async () => setPlan(await json<Outcome>('POST', own`/config/plan`, { body: text })));
  const tools = (
    <div class="buttons">
      {draft ? <button type="button" onClick={() => setDraft(undefined)}>Discard edits</button> : <Switch label="Format" choices={configFormats} value={format} onChange={onFormat} />}
      <button type="button" onClick={() => picker.current!.click()}>Open a file…</button>
      <input ref={picker} type="file" hidden accept=".xml,.json,.yaml,.yml" onChange={(e) => open(e.currentTarget)} />
    </div>
  );
  return (
    <>
      <Card title={draft ? 'Edited configuration' : 'Running configuration'} actions={tools}>
        <Form onSubmit={submit}>
          {hasMoved && <Notice tone="warn">The running configuration has changed since you began, and applying this text would undo that. The plan shows how.</Notice>}
          {isMasked && <Notice tone="warn">Secrets show as <code>***</code>, and would be applied so. Write each one again before you plan.</Notice>}
          <Editor label="Configuration" text={text} language={formatOf(text)} onChange={edit} check={check} />
          <Failure error={action.error} />
          <div class="buttons">
            <button type="submit" class="primary" aria-busy={action.busy} disabled={isMasked}>Plan…</button>
            <span class="muted">Nothing changes until you apply the plan. The text then takes the place of the cluster’s files; none on disk is written.</span>
          </div>
        </Form>
      </Card>
      {plan && <Confirm text={text} running={running} plan={plan} onApplied={() => setDraft(undefined)} onClose={() => setPlan(undefined)} />}
    </>
  );
}

export function Apply() {
  const [format, setFormat] = useState<ConfigFormat>('YAML');
  const running = useResource((signal) => fetchText('GET', own`/config/export`, { headers: { Accept: mediaType(format) }, signal }), []);
  const choose = (next: ConfigFormat) => {
    setFormat(next);
    running.reload();
  };
  return <Loaded of={running}>{(text) => <Workbench running={text} format={format} onFormat={choose} />}</Loaded>;
}
