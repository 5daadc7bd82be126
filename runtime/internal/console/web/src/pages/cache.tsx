import { useState } from 'preact/hooks';
import { call, isStatus, rest } from '../api/http';
import type { CacheSummary, MemberLoad, Share } from '../api/types';
import { useApp, useResource } from '../context';
import { href, navigate } from '../router';
import { bytes, count, field, percent } from '../ui/format';
import { Dialog } from '../ui/forms';
import { Card, Page, Table, Tabs, Tile } from '../ui/layout';
import { Denied, Empty, Failure, Loaded, Notice } from '../ui/states';
import { HealthBadge, Muted, Name } from '../ui/text';
import { MakeAvailable, Rebalancing } from './attention';
import { Features, useCaches } from './caches';
import { Charts, shareOf, total, useTrend } from './charts';
import { Entries } from './entries';
import { Ownership } from './segments';
import { Settings, loadDefinition } from './settings';

function Activity({ cache }: { cache: CacheSummary }) {
  const { name, statistics } = cache, trend = useTrend(name);
  const members = trend.data?.members.filter((m) => shareOf(m, name)) ?? [];
  const all = (pick: (s: Share) => number) => total(members, name, pick), of = (m: MemberLoad) => shareOf(m, name)!;
  const hits = all((s) => s.counts.hits), reads = hits + all((s) => s.counts.misses), copies = members.length > 1 && 'Counting each copy';
  const counted = (n: number) => (statistics ? count(n) : <Muted>–</Muted>);
  return (
    <>
      {!isStatus(trend.error, 0) && <Failure error={trend.error} />}
      <dl class="tiles">
        <Tile label="Entries in memory" note={copies}>{count(all((s) => s.entries))}</Tile>
        <Tile label="Memory" note={copies}>{bytes(all((s) => s.bytes))}</Tile>
        <Tile label="Reads" note={reads > 0 && `${percent(hits / reads)} were hits`}>{counted(reads)}</Tile>
        <Tile label="Writes" note={statistics && `And ${count(all((s) => s.counts.remove_hits))} removals`}>{counted(all((s) => s.counts.stores))}</Tile>
      </dl>
      <Charts points={trend.data?.points ?? []} off={!statistics && 'This cache has statistics off, so operations are not counted.'} />
      <Card title="By member" flush>
        <Table label="By member" rows={members} id={(m) => m.id} columns={[
          { title: 'Member', cell: (m) => <strong><Name>{m.name}</Name></strong> },
          { title: 'Entries', kind: 'number', cell: (m) => count(of(m).entries) },
          { title: 'Memory', kind: 'number', cell: (m) => bytes(of(m).bytes) },
          { title: 'Hits', kind: 'number', cell: (m) => counted(of(m).counts.hits) },
          { title: 'Misses', kind: 'number', cell: (m) => counted(of(m).counts.misses) },
          { title: 'Writes', kind: 'number', cell: (m) => counted(of(m).counts.stores) },
        ]} />
      </Card>
    </>
  );
}

function CacheSettings({ name }: { name: string }) {
  return <Loaded of={useResource((signal) => loadDefinition(name, signal), [name])}>{(d) => <Settings definition={d} />}</Loaded>;
}

function Views({ cache, tab }: { cache: CacheSummary; tab?: string }) {
  const { may, status } = useApp(), { name } = cache, runs = cache.health !== 'FAILED';
  const tabs = [
    { id: 'activity', title: 'Activity', open: runs && may('MONITOR') && may('MONITOR', name), view: <Activity cache={cache} /> },
    { id: 'entries', title: 'Entries', open: runs && (may('READ', name) || may('WRITE', name) || may('BULK_READ', name)), view: <Entries cache={cache} /> },
    { id: 'settings', title: 'Settings', open: may('ADMIN'), view: <CacheSettings name={name} /> },
    { id: 'segments', title: 'Segments', open: runs && may('MONITOR', name), view: <Ownership cache={cache} /> },
  ].filter((t) => t.open).map((t) => ({ ...t, href: href('caches', name, t.id) }));
  const current = tabs.find((t) => t.id === tab) ?? tabs[0];
  const failure = status.data?.members.map((m) => field(m.failed, name)).find(Boolean);
  const isSplit = status.data?.members.some((m) => field(m.caches, name)?.degraded) ?? cache.health === 'DEGRADED';
  return (
    <>
      {(failure || !runs) && <Notice tone="bad" title={runs ? 'This cache is not running as it is defined' : 'This cache could not start'}>{failure}</Notice>}
      {isSplit && <Notice tone="bad" title="This cache is degraded" action={<MakeAvailable cache={name} />}>Keys whose owners cannot be reached are refused.</Notice>}
      {status.data && <Rebalancing status={status.data} cache={name} />}
      {current ? <><Tabs tabs={tabs} current={current.id} />{current.view}</> : runs && <Denied needs="READ" />}
    </>
  );
}

export function CachePage({ name: given, tab }: { name: string; tab?: string }) {
  const { may, done } = useApp(), caches = useCaches();
  const [asking, setAsking] = useState<'clear' | 'drop'>();
  const cache = caches.data?.find((c) => c.name === given || c.aliases.includes(given)), name = cache?.name ?? given;
  const clear = async () => {
    await call('POST', rest`/caches/${name}?action=clear`);
    done(`Cleared ${name}.`);
  };
  const drop = async () => {
    await call('DELETE', rest`/caches/${name}`);
    navigate('caches');
    done(`Dropped ${name}.`);
  };
  return (
    <Page
      title={name} parent={['Caches', href('caches')]} beside={cache && <HealthBadge health={cache.health} />}
      lead={cache && <><Features cache={cache} />{cache.aliases.length > 0 && <> · also called <Name>{cache.aliases.join(', ')}</Name></>}</>}
      actions={cache && <>
        {may('BULK_WRITE', name) && cache.health !== 'FAILED' && <button onClick={() => setAsking('clear')}>Clear</button>}
        {may('CREATE') && <button class="risky" onClick={() => setAsking('drop')}>Drop</button>}
      </>}
    >
      <Loaded of={caches}>
        {() => cache ? <Views cache={cache} tab={tab} /> : <Card flush><Empty icon="stack" title="There is no such cache">It may have been dropped, or your roles may not let you see it.</Empty></Card>}
      </Loaded>
      {asking === 'clear' && (
        <Dialog title={<>Clear <Name>{name}</Name>?</>} submit="Clear" danger onSubmit={clear} onClose={() => setAsking(undefined)}>
          <p>Every entry is removed{cache?.type === 'local-cache' ? ' from this node' : ' from every node'}{cache?.persistent && ', and from the stores'}. That cannot be undone.</p>
        </Dialog>
      )}
      {asking === 'drop' && (
        <Dialog title={<>Drop <Name>{name}</Name>?</>} submit="Drop" danger onSubmit={drop} onClose={() => setAsking(undefined)}>
          <p>The cache and its entries are removed from every node, and no rollback brings the entries back. If the files declare it, it returns empty when they are next read.</p>
        </Dialog>
      )}
    </Page>
  );
}
