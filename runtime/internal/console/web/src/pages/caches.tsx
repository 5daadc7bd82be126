import { useState } from 'preact/hooks';
import { get, rest } from '../api/http';
import type { CacheSummary, Share } from '../api/types';
import { useApp, useResource } from '../context';
import { href } from '../router';
import { bytes, count, matches, percent, plural, typeName } from '../ui/format';
import { Icon } from '../ui/icons';
import { Card, Filter, Page, Table, usePages } from '../ui/layout';
import { Empty, Loaded } from '../ui/states';
import { Badge, HealthBadge, Muted, Name } from '../ui/text';
import { loadOf, shareOf, total } from './charts';

export const useCaches = () => useResource((signal) => get<CacheSummary[]>(rest`/caches?action=detailed`, signal), [], 4000);

export function Features({ cache: c }: { cache: CacheSummary }) {
  const features = Object.entries({ async: c.mode.endsWith('ASYNC'), bounded: c.bounded, persistent: c.persistent, transactional: c.transactional });
  return <span class="badges">{typeName(c.type)}{features.map(([name, has]) => has && <Badge>{name}</Badge>)}</span>;
}

function List({ caches }: { caches: CacheSummary[] }) {
  const { may } = useApp();
  const [filter, setFilter] = useState(''), pages = usePages(50, filter);
  const found = caches.filter((c) => [c.name, ...c.aliases].some((name) => matches(name, filter))), shown = pages.slice(found);
  const names = shown.map((c) => c.name), watches = may('MONITOR');
  const loads = useResource(watches ? (signal) => loadOf(names, signal) : null, names, 3000).data ?? [];
  const figure = (c: CacheSummary, show: (of: (pick: (s: Share) => number) => number) => string | false) =>
    (loads.some((m) => shareOf(m, c.name)) && show((pick) => total(loads, c.name, pick))) || <Muted>–</Muted>;
  return (
    <Card flush actions={<><Filter label="Filter caches" value={filter} onChange={setFilter} /><Muted>{plural(found.length, 'cache')}</Muted></>}>
      {found.length === 0 ? <Empty icon="search" title="No cache has such a name" /> : (
        <Table label="Caches" rows={shown} id={(c) => c.name} columns={[
          { title: 'Name', cell: (c) => <a class="strong" href={href('caches', c.name)}><Name>{c.name}</Name></a> },
          { title: 'Type', cell: (c) => <Features cache={c} /> },
          { title: 'Health', cell: (c) => <HealthBadge health={c.health} /> },
          watches && { title: 'Entries', kind: 'number', cell: (c) => figure(c, (of) => count(of((s) => s.entries))) },
          watches && { title: 'Memory', kind: 'number', cell: (c) => figure(c, (of) => bytes(of((s) => s.bytes))) },
          watches && {
            title: 'Hit ratio', kind: 'number', cell: (c) => figure(c, (of) => {
              const reads = of((s) => s.counts.hits + s.counts.misses);
              return reads > 0 && percent(of((s) => s.counts.hits) / reads);
            }),
          },
        ]} />
      )}
      {pages.pager(found.length)}
      {loads.length > 1 && found.length > 0 && <footer><span>Entries and memory count every member’s copies.</span></footer>}
    </Card>
  );
}

export function Caches() {
  const caches = useCaches();
  const creates = useApp().may('CREATE');
  return (
    <Page title="Caches" actions={creates && <a class="button primary" href={href('new-cache')}><Icon name="plus" />Create cache</a>}>
      <Loaded of={caches}>
        {(all) => all.length > 0 ? <List caches={all} /> : (
          <Card flush>
            <Empty icon="stack" title="There are no caches">
              {creates ? 'Create one here, or declare it in a file and save.' : 'None that your roles let you see, at least.'}
            </Empty>
          </Card>
        )}
      </Loaded>
    </Page>
  );
}
