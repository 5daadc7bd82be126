import { useMemo, useState } from 'preact/hooks';
import { get, own } from '../api/http';
import type { CacheSummary, Segments } from '../api/types';
import { useResource } from '../context';
import { count, percent, plural } from '../ui/format';
import { Card } from '../ui/layout';
import { Empty, Loaded } from '../ui/states';
import { Badge, Name } from '../ui/text';

/** Returns, for each member, the segments in which it has each part. */
function partsOf({ members, owners, target }: Segments) {
  const all = members.map((m) => ({ ...m, primary: [] as number[], backup: [] as number[], incoming: [] as number[] }));
  owners.forEach((holders, segment) => {
    holders.forEach((m, rank) => all[m]![rank === 0 ? 'primary' : 'backup'].push(segment));
    target?.[segment]!.forEach((m) => holders.includes(m) || all[m]!.incoming.push(segment));
  });
  return all.sort((a, b) => a.name.localeCompare(b.name, 'en', { numeric: true }));
}

const bars = (segments: number[]) => segments.map((s) => `M${s} 0h1v1h-1z`).join('');

function Picture({ table }: { table: Segments }) {
  const [wanted, setSegment] = useState(0);
  const members = useMemo(() => partsOf(table), [table]), length = table.owners.length, segment = Math.min(wanted, length - 1);
  const point = (e: PointerEvent & { currentTarget: SVGSVGElement }) => {
    const box = e.currentTarget.getBoundingClientRect();
    setSegment(Math.max(Math.floor(((e.clientX - box.left) / box.width) * length), 0));
  };
  const holders = table.owners[segment]!, coming = table.target?.[segment]!.filter((m) => !holders.includes(m)) ?? [];
  const names = (some: number[]) => <b><Name>{some.map((m) => table.members[m]!.name).join(', ')}</Name></b>;
  const legend = <ul class="legend"><li class="primary">Primary</li><li class="backup">Backup</li>{table.target && <li class="incoming">Being copied</li>}</ul>;
  return (
    <Card title={`Owners of ${plural(length, 'segment')}`} actions={legend}>
      <div class="segments">
        {members.map((m) => (
          <>
            <div class={m.live ? 'owner' : 'owner lost'}>
              <strong><Name>{m.name}</Name> {!m.live && <Badge tone="bad">down</Badge>}</strong>
              <small>{count(m.primary.length)} primary ({percent(m.primary.length / length)}), {count(m.backup.length)} backup{m.incoming.length > 0 && `, ${count(m.incoming.length)} to come`}</small>
            </div>
            <svg viewBox={`0 0 ${length} 1`} preserveAspectRatio="none" aria-hidden="true" onPointerMove={point}>
              <path class="primary" d={bars(m.primary)} /><path class="backup" d={bars(m.backup)} /><path class="incoming" d={bars(m.incoming)} />
              <path class="cursor" d={`M${segment + 0.5} 0v1`} />
            </svg>
          </>
        ))}
        <label for="segment">Segment {segment}</label>
        <input id="segment" type="range" min={0} max={length - 1} value={segment} onInput={(e) => setSegment(e.currentTarget.valueAsNumber)} />
        <output for="segment">
          Its primary is {names(holders.slice(0, 1))}{holders.length > 1 ? <>, with a backup on {names(holders.slice(1))}</> : ', with no backup'}.
          {coming.length > 0 && <> It is being copied to {names(coming)}.</>}
        </output>
      </div>
    </Card>
  );
}

export function Ownership({ cache }: { cache: CacheSummary }) {
  const table = useResource((signal) => get<Segments>(own`/caches/${cache.name}/segments`, signal), [cache.name], 2000);
  const isSpread = !['local-cache', 'invalidation-cache'].includes(cache.type);
  return (
    <Loaded of={table}>
      {(t) => t.owners.length > 0 ? <Picture table={t} /> : (
        <Card flush>
          <Empty icon="stack" title="This cache has no owners to show">
            {isSpread ? 'The node runs alone and holds every segment, or no member can own one yet.' : 'Each node keeps its own entries. Only distributed and replicated caches share theirs out.'}
          </Empty>
        </Card>
      )}
    </Loaded>
  );
}
