import type { Action, Difference, Step } from '../api/types';
import { duration } from './format';
import { Check } from './forms';
import { usePages } from './layout';
import { Badge, Muted, Name, type Tone } from './text';

const actions: Record<Action, [label: string, tone: Tone, meaning: string]> = {
  create: ['create', 'good', 'A new cache.'],
  live: ['live', 'good', 'Applies at once, and keeps the entries.'],
  rebalance: ['rebalance', 'info', 'Applies at once, and moves entries between nodes.'],
  restart: ['restart', 'warn', 'Applies when a node next starts.'],
  recreate: ['recreate', 'bad', 'Needs a new cache, without the old one’s entries.'],
  remove: ['remove', 'bad', 'The cache is no longer declared.'],
};

export const ActionBadge = ({ action }: { action: Action }) => <Badge tone={actions[action][1]} title={actions[action][2]}>{actions[action][0]}</Badge>;

/** A plan has canonical values, which for a time to live are milliseconds. */
function value(path: string, text: string) {
  if (text === '') return <Muted>nothing</Muted>;
  return /^expiration\.(lifespan|max-idle|interval)$/.test(path) && /^[1-9]\d{0,14}$/.test(text) ? duration(Number(text)) : <Name>{text}</Name>;
}

export function Differences({ list }: { list: Difference[] }) {
  return (
    <ul class="differences">
      {list.map((d) => <li><Name>{d.path}</Name><span><del>{value(d.path, d.old)}</del> → <ins>{value(d.path, d.new)}</ins></span></li>)}
    </ul>
  );
}

/** Shows what a change does to each running cache. */
export function Steps({ steps }: { steps: Step[] }) {
  const pages = usePages(50);
  if (steps.length === 0) return <p class="muted">No setting of a running cache differs.</p>;
  return (
    <div class="steps">
      <ul>
        {pages.slice(steps).map((s) => (
          <li key={s.cache}>
            <div class="step"><strong>{s.cache ? <Name>{s.cache}</Name> : 'The container'}</strong><ActionBadge action={s.action} /><Muted>{actions[s.action][2]}</Muted></div>
            {s.settings.length > 0 && <Differences list={s.settings} />}
          </li>
        ))}
      </ul>
      {pages.pager(steps.length)}
    </div>
  );
}

/** Asks for leave to lose entries, if a plan would. A cache can be spared its removal, but not its making anew. */
export function LossConsent({ steps, given, onChange }: { steps: Step[]; given: boolean; onChange: (given: boolean) => void }) {
  const has = (action: Action) => steps.some((s) => s.action === action);
  if (has('recreate')) return <Check checked={given} onChange={onChange} required>Lose the entries of each cache that is marked <b>recreate</b> or <b>remove</b>.</Check>;
  return has('remove') ? (
    <Check checked={given} onChange={onChange}>Lose the entries of each cache that is marked <b>remove</b>. Otherwise it runs on as an orphan, until it is dropped.</Check>
  ) : null;
}
