import { useState } from 'preact/hooks';
import { call, rest } from '../api/http';
import type { ClusterStatus, FilesState } from '../api/types';
import { useApp } from '../context';
import { href } from '../router';
import { count, plural, some } from '../ui/format';
import { Dialog } from '../ui/forms';
import { usePages, Card } from '../ui/layout';
import { Notice } from '../ui/states';
import { Badge, Name, type Tone } from '../ui/text';

export const filesStates: Record<FilesState, [label: string, tone: Tone, meaning: string]> = {
  applied: ['Applied', 'good', 'The files are in force.'],
  none: ['No files', 'plain', 'The node has no files, and runs what its cluster defines.'],
  behind: ['Behind', 'info', 'The cluster has had the content of these files, and has moved on.'],
  drift: ['Drift', 'warn', 'The files do not follow from the cluster’s, which stay in force.'],
  pending: ['Pending', 'warn', 'The files wait for a quorum.'],
  held: ['Held', 'warn', 'The files are valid, but would lose entries or clash with a running cache.'],
  invalid: ['Invalid', 'bad', 'The files have errors, so the running configuration stays.'],
};

export const FilesBadge = ({ state }: { state: FilesState }) => <Badge tone={filesStates[state][1]} title={filesStates[state][2]}>{filesStates[state][0]}</Badge>;

/** An internal cache is never shown by its name, but by what it holds. */
const internal = /^___gridform\./;
const labelOf = (cache: string) => (internal.test(cache) ? `the ${cache.replace(internal, '').replaceAll('-', ' ')}` : cache);
const CacheLink = ({ name }: { name: string }) => (internal.test(name) ? <>{labelOf(name)}</> : <a href={href('caches', name)}><Name>{name}</Name></a>);

/** Adds up what the members say of each cache that is degraded or rebalancing. */
export function transfers(status: ClusterStatus) {
  const all = new Map<string, { name: string; degraded: boolean; copies: number; left: number; merging: number }>();
  for (const [name, t] of status.members.flatMap((m) => Object.entries(m.caches ?? {}))) {
    const so = all.get(name) ?? { name, degraded: false, copies: 0, left: 0, merging: 0 }, left = so.left + (t.to_send ?? 0);
    all.set(name, { name, left, degraded: so.degraded || !!t.degraded, copies: Math.max(so.copies, t.copies ?? 0, left), merging: so.merging + (t.keys_to_merge ?? 0) });
  }
  return [...all.values()];
}

export function MakeAvailable({ cache }: { cache: string }) {
  const { may, done } = useApp();
  const [asking, setAsking] = useState(false);
  const submit = async () => {
    await call('POST', rest`/caches/${cache}?action=set-availability&availability=AVAILABLE`);
    done(`Made ${labelOf(cache)} available.`);
  };
  return may('ADMIN') ? (
    <>
      <button onClick={() => setAsking(true)}>Make available</button>
      {asking && (
        <Dialog title={<>Make <Name>{labelOf(cache)}</Name> available?</>} submit="Make available" danger onSubmit={submit} onClose={() => setAsking(false)}>
          <p>Segments whose owners are all lost begin again, empty. On a side with no quorum, writes are taken that may conflict with the other side’s.</p>
          <p>Do this only if the missing nodes will not return.</p>
        </Dialog>
      )}
    </>
  ) : null;
}

const mostNotices = 10;

/** Lists what an operator should look at, the worst first. */
export function Attention({ status }: { status: ClusterStatus }) {
  const { may } = useApp();
  const { members } = status, down = members.filter((m) => m.state === 'down').map((m) => m.name);
  const failed = new Map(members.flatMap((m) => Object.entries(m.failed ?? {}).map(([cache, why]) => [cache, `On ${m.name}: ${why}`])));
  const unsettled = members.filter((m) => m.files && ['warn', 'bad'].includes(filesStates[m.files][1]));
  const restarts = members.filter((m) => m.restart_required);
  const notices = [
    !status.quorum && <Notice tone="bad" title="The cluster has no quorum">The configuration cannot change until most of the voters are back.</Notice>,
    down.length > 0 && <Notice tone="bad" title={`${plural(down.length, 'member is', 'members are')} down`}><Name>{some(down)}</Name></Notice>,
    ...members.map((m) => m.memory_full && <Notice tone="bad" title={<><Name>{m.name}</Name> refuses writes for want of memory</>}>{m.memory_full}</Notice>),
    ...transfers(status).map((t) => t.degraded && (
      <Notice key={t.name} tone="bad" title={<>Degraded: <CacheLink name={t.name} /></>} action={<MakeAvailable cache={t.name} />}>
        Keys whose owners cannot be reached are refused.
      </Notice>
    )),
    ...[...failed].map(([cache, why]) => <Notice tone="bad" title={<>Not running as defined: <CacheLink name={cache} /></>}>{why}</Notice>),
    ...unsettled.map((m) => (
      <Notice
        tone={filesStates[m.files!][1]} title={<>{filesStates[m.files!][0]}: the files of <Name>{m.name}</Name></>}
        action={may('ADMIN') && m.name === status.node && <a class="button" href={href('configuration', 'files')}>Details</a>}
      >
        {m.files === 'drift' || !m.error ? filesStates[m.files!][2] : <span class="lines">{m.error}</span>}
      </Notice>
    )),
    restarts.length > 0 && (
      <Notice tone="warn" title={<>A restart is needed on <Name>{some(restarts.map((m) => m.name))}</Name></>}>
        <Name>{some([...new Set(restarts.flatMap((m) => m.restart_required!))])}</Name>
      </Notice>
    ),
    !status.rebalancing_enabled && <Notice tone="warn" title="Rebalancing is paused">Lost copies are not made again, and new members get no segments.</Notice>,
    status.orphaned && <Notice tone="info" title="No longer declared, and kept for their entries"><Name>{some(status.orphaned)}</Name></Notice>,
    status.overridden && <Notice tone="info" title="Changed through an API, and so not as in the files"><Name>{some(status.overridden)}</Name></Notice>,
  ].filter(Boolean);
  return notices.length === 0 ? null : (
    <section class="notices" aria-label="Needs attention">
      {notices.slice(0, mostNotices)}
      {notices.length > mostNotices && <details><summary>{count(notices.length - mostNotices)} more</summary><div class="notices">{notices.slice(mostNotices)}</div></details>}
    </section>
  );
}

/** Shows how far the copying has come, for all caches or for one. */
export function Rebalancing({ status, cache }: { status: ClusterStatus; cache?: string }) {
  const moving = transfers(status).filter((t) => !t.degraded && (cache === undefined || t.name === cache)), pages = usePages(10);
  return moving.length === 0 ? null : (
    <Card title="Rebalancing" flush>
      <ul class="transfers">
        {pages.slice(moving).map((t) => (
          <li key={t.name}>
            <span><CacheLink name={t.name} /></span>
            {t.copies > 0 ? <progress aria-label={labelOf(t.name)} max={t.copies} value={t.copies - t.left} /> : <progress aria-label={labelOf(t.name)} max={1} value={0} />}
            <span class="muted">
              {t.copies > 0 ? `${count(t.copies - t.left)} of ${count(t.copies)} segments copied` : 'Waiting for the new owners'}
              {t.merging > 0 && `, ${plural(t.merging, 'key')} to merge`}
            </span>
          </li>
        ))}
      </ul>
      {pages.pager(moving.length)}
    </Card>
  );
}
