import { useState } from 'preact/hooks';
import { get, json, own } from '../api/http';
import type { Outcome, Past, Revision } from '../api/types';
import { useApp, useResource } from '../context';
import { href, navigate } from '../router';
import { Diff } from '../ui/diff';
import { Dialog } from '../ui/forms';
import { usePoll } from '../ui/hooks';
import { Icon } from '../ui/icons';
import { Card, usePages } from '../ui/layout';
import { LossConsent, Steps } from '../ui/plan';
import { Split } from '../ui/split';
import { Empty, Loaded } from '../ui/states';
import { Badge, Muted, Name, When, sourceName } from '../ui/text';

function Rollback({ to, onClose }: { to: number; onClose: () => void }) {
  const { done } = useApp();
  // It is not loaded again, so what is confirmed is what was shown. If the cluster has moved on, it refuses.
  const plan = usePoll((signal) => json<Outcome>('POST', own`/config/plan?revision=${to}`, { signal }), [to]);
  const [lossy, setLossy] = useState(false);
  const submit = async () => {
    const from = plan.data!.revision;
    const { revision } = await json<Outcome>('POST', own`/config/rollback?revision=${to}&if-revision=${from}&allow-data-loss=${lossy}`);
    navigate('configuration', 'history');
    done(revision === from ? `The definitions are already those of revision ${to}.` : `Rolled back to revision ${to}, as revision ${revision}.`);
  };
  return (
    <Dialog title={`Roll back to revision ${to}?`} submit={plan.data && 'Roll back'} danger={lossy} wide onSubmit={submit} onClose={onClose}>
      <p>This makes a new revision with the caches and templates of revision {to}. It leaves the files alone, and lasts until they change what it brings back. Schemas and granted roles stay as they are.</p>
      <Loaded of={plan}>{({ changes }) => <><Steps steps={changes} /><LossConsent steps={changes} given={lossy} onChange={setLossy} /></>}</Loaded>
    </Dialog>
  );
}

function Edits({ past }: { past: Past }) {
  const pages = usePages(20);
  if (past.edits.length === 0) return <Card flush><Empty title="No cache or template was edited">This revision changed something else, such as a schema, a counter or a role.</Empty></Card>;
  return (
    <>
      <Card title="Effect on the caches"><Steps steps={past.changes} /></Card>
      <Card title="Declarations" flush>
        {pages.slice(past.edits).map((e) => (
          <section key={e.name} class="edit">
            <h3>{e.name ? <Name>{e.name}</Name> : 'The container'}{!e.before && <Badge tone="good">added</Badge>}{!e.after && <Badge tone="bad">removed</Badge>}</h3>
            {e.before === e.after ? <p class="muted">Only a secret was changed.</p> : <Diff before={e.before} after={e.after} />}
          </section>
        ))}
        {pages.pager(past.edits.length)}
      </Card>
    </>
  );
}

function Detail({ revision: r, earlier, isCurrent, onRollBack }: { revision: Revision; earlier?: Revision; isCurrent: boolean; onRollBack: (to: number) => void }) {
  const past = usePoll((signal) => get<Past>(own`/config/history/${r.number}`, signal), [r.number]);
  const target = isCurrent ? earlier : r;
  return (
    <>
      <div class="spread">
        <div>
          <h2 class="subject">Revision {r.number}</h2>
          <Muted>By <Name>{r.author || 'nobody'}</Name>, through {sourceName(r.source).replace('Files', 'the files')}, at {new Date(r.time).toLocaleString()}</Muted>
        </div>
        {target && <button onClick={() => onRollBack(target.number)}><Icon name="undo" />Roll back to revision {target.number}</button>}
      </div>
      <Loaded of={past}>{(p) => <Edits past={p} />}</Loaded>
    </>
  );
}

export function History({ number }: { number?: string }) {
  const history = useResource(async (signal) => (await get<{ revisions: Revision[] }>(own`/config/history`, signal)).revisions.toReversed(), []);
  const [target, setTarget] = useState<number>();
  return (
    <Loaded of={history}>
      {(all) => {
        const at = number ? all.findIndex((r) => String(r.number) === number) : 0, chosen = all[at];
        const list = (
          <Card flush>
            <nav class="items" aria-label="Revisions">
              {all.map((r, i) => (
                <a key={r.number} href={href('configuration', 'history', r.number)} aria-current={i === at ? 'true' : undefined}>
                  <span class="ordinal">{r.number}</span>
                  <span><Name>{r.summary}</Name><small>{sourceName(r.source)} · <Name>{r.author}</Name> · <When time={r.time} /></small></span>
                  {i === 0 && <Badge tone="good">current</Badge>}
                </a>
              ))}
            </nav>
          </Card>
        );
        return (
          <Split list={list} chosen={number}>
            {chosen ? <Detail key={chosen.number} revision={chosen} earlier={all[at + 1]} isCurrent={at === 0} onRollBack={setTarget} />
              : <Card flush><Empty title="The history has no such revision">It keeps the latest hundred.</Empty></Card>}
            {target !== undefined && <Rollback to={target} onClose={() => setTarget(undefined)} />}
          </Split>
        );
      }}
    </Loaded>
  );
}
