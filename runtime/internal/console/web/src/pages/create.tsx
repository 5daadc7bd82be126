import { useState } from 'preact/hooks';
import { call, get, json, own, rest } from '../api/http';
import type { Verdict } from '../api/types';
import { useApp, useResource } from '../context';
import { href, navigate } from '../router';
import { Editor, useCheck } from '../ui/editor';
import { typeName } from '../ui/format';
import { Check, Field, Form, Switch } from '../ui/forms';
import { useAction, useDraft } from '../ui/hooks';
import { Card, Page } from '../ui/layout';
import { Failure, Loaded } from '../ui/states';
import { configFormats, formatOf, type ConfigFormat } from '../ui/syntax';
import { Name } from '../ui/text';

const examples: Record<ConfigFormat, string> = {
  YAML: 'distributedCache:\n  owners: 2\n  statistics: true\n  encoding:\n    mediaType: text/plain\n  memory:\n    maxCount: 100000\n',
  XML: '<distributed-cache owners="2" statistics="true">\n  <encoding media-type="text/plain"/>\n  <memory max-count="100000"/>\n</distributed-cache>\n',
  JSON: JSON.stringify({ 'distributed-cache': { owners: 2, statistics: true, encoding: { 'media-type': 'text/plain' }, memory: { 'max-count': 100000 } } }, null, 2) + '\n',
};

interface Template {
  name: string;
  type: string;
  settings: [path: string, value: string][];
}

const builtIn = Object.entries({ DIST_SYNC: 'distributed', REPL_SYNC: 'replicated', INVALIDATION_SYNC: 'invalidation', LOCAL: 'local' })
  .map(([name, type]): Template => ({ name: `org.infinispan.${name}`, type, settings: [['statistics', 'true']] }));

function flatten(value: unknown, path: string): Template['settings'] {
  const parts = typeof value === 'object' && value ? Object.entries(value) : [];
  if (parts.length === 0) return path ? [[path, typeof value === 'object' ? 'present' : String(value)]] : [];
  return parts.flatMap(([name, part]) => flatten(part, path ? `${path}.${name}` : name));
}

async function loadTemplates(signal: AbortSignal): Promise<Template[]> {
  const declared = await get<{ name: string; configuration: Record<string, Record<string, unknown>> }[]>(rest`/cache-configs/templates`, signal);
  return [...declared.map(({ name, configuration }) => {
    const [type, settings] = Object.entries(Object.values(configuration)[0]!)[0]!;
    return { name, type, settings: flatten(settings, '') };
  }), ...builtIn];
}

function Preview({ template: t }: { template: Template }) {
  return (
    <dl class="facts" aria-label="The template’s settings">
      {[['type', typeName(t.type).toLowerCase()], ...t.settings].map(([path, value]) => <div><dt><Name>{path!}</Name></dt><dd><Name>{value!}</Name></dd></div>)}
    </dl>
  );
}

function FromText({ name, text, onChange }: { name: string; text: string; onChange: (text: string) => void }) {
  const check = useCheck((signal) => json<Verdict>('POST', own`/config/check/${name || 'the new cache'}`, { body: text, signal }), JSON.stringify([name, text]));
  const format = formatOf(text), isExample = text === examples[format];
  return (
    <div class="field">
      <div class="spread">
        <span class="label">Definition</span>
        {isExample ? <Switch label="Format of the example" choices={configFormats} value={format} onChange={(f) => onChange(examples[f])} /> : <span class="muted">Read as {format}</span>}
      </div>
      <Editor label="Definition" text={text} language={format} onChange={onChange} check={check} />
    </div>
  );
}

const ways = ['From a template', 'From text'] as const;

export function CreateCache({ template: given }: { template?: string }) {
  const { done } = useApp(), action = useAction(), templates = useResource(loadTemplates, []);
  const [draft, setDraft] = useDraft<string>('new cache'), text = draft ?? examples.YAML;
  const [name, setName] = useState(''), [chosen, setChosen] = useState(given), [volatile, setVolatile] = useState(false);
  const [way, setWay] = useState<(typeof ways)[number]>(draft === undefined || given ? 'From a template' : 'From text');
  const template = templates.data?.find((t) => t.name === chosen) ?? templates.data?.[0];
  const submit = () => action.run(async () => {
    const headers: Record<string, string> = volatile ? { Flags: 'VOLATILE' } : {};
    if (way === 'From a template') {
      if (!template) throw new Error('The templates have not been loaded.');
      await call('POST', rest`/caches/${name}?template=${template.name}`, { headers });
    } else {
      if (!text.trim()) throw new Error('The definition is empty.'); // which would stand for the default cache
      await call('POST', rest`/caches/${name}`, { headers, body: text });
      setDraft(undefined);
    }
    navigate('caches', name);
    done(`Created ${name}.`);
  });
  return (
    <Page title="Create a cache" parent={['Caches', href('caches')]} lead="It is made on every node, as a new revision.">
      <div class="column">
        <Card>
          <Form onSubmit={submit}>
            <Field label="Name" value={name} onChange={setName} required />
            <Switch label="How to define it" choices={ways} value={way} onChange={setWay} />
            {way === 'From text' ? <FromText name={name} text={text} onChange={(t) => setDraft(t === examples.YAML ? undefined : t)} /> : (
              <Loaded of={templates}>
                {(all) => <>
                  <Field label="Template" choices={all.map((t) => t.name)} value={template!.name} onChange={setChosen} hint="The cache follows later edits of its template." />
                  <Preview template={template!} />
                </>}
              </Loaded>
            )}
            <Check checked={volatile} onChange={setVolatile}>Volatile: forget the cache once all nodes have stopped</Check>
            <Failure error={action.error} />
            <div class="buttons">
              <button type="submit" class="primary" aria-busy={action.busy}>Create cache</button>
              <a class="button" href={href('caches')} onClick={() => setDraft(undefined)}>Cancel</a>
            </div>
          </Form>
        </Card>
      </div>
    </Page>
  );
}
