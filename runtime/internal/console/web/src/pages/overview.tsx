import { call, get, rest } from '../api/http';
import type { ClusterStatus, Health, Member } from '../api/types';
import { useApp, useResource } from '../context';
import { href } from '../router';
import { bytes, count, plural } from '../ui/format';
import { useAction } from '../ui/hooks';
import { Card, Page, Table, Tile } from '../ui/layout';
import { Failure, Loaded } from '../ui/states';
import { Badge, Muted, Name, healths } from '../ui/text';
import { Attention, FilesBadge, Rebalancing, transfers } from './attention';
import { Charts, total, useTrend } from './charts';

/** Is the worst that any member reports, where the container's health is only this node's. */
function healthOf(status: ClusterStatus): Health {
  const all = transfers(status);
  return all.some((t) => t.degraded) || status.members.some((m) => m.failed) ? 'DEGRADED' : all.length > 0 ? 'HEALTHY_REBALANCING' : 'HEALTHY';
}

function Memory({ member: { memory_used: used, memory_limit: limit } }: { member: Member }) {
  if (used === undefined) return <Muted>–</Muted>;
  return <>{bytes(used)}{limit ? <Muted> of {bytes(limit)}</Muted> : null}</>;
}

function Members({ status }: { status: ClusterStatus }) {
  const { may, done } = useApp(), action = useAction(), on = status.rebalancing_enabled;
  const toggle = () => action.run(async () => {
    await call('POST', rest`/container?action=${on ? 'disable' : 'enable'}-rebalancing`);
    done(on ? 'Paused rebalancing.' : 'Resumed rebalancing.');
  });
  const canToggle = may('ADMIN') && (status.members.length > 1 || !on);
  return (
    <Card title="Members" flush actions={canToggle && <button class="small" aria-busy={action.busy} onClick={toggle}>{on ? 'Pause' : 'Resume'} rebalancing</button>}>
      <Failure error={action.error} />
      <Table label="Members" rows={status.members} id={(m) => m.id} columns={[
        { title: 'Name', cell: (m) => <><strong><Name>{m.name}</Name></strong>{m.name === status.node && <Muted> this node</Muted>}</> },
        { title: 'State', cell: (m) => <Badge dot tone={m.state === 'active' ? 'good' : m.state === 'down' ? 'bad' : 'info'}>{m.state.replace(/^./, (c) => c.toUpperCase())}</Badge> },
        { title: 'Role', cell: (m) => (m.leader ? 'Leader' : m.voter ? 'Voter' : 'Non-voter') },
        { title: 'Address', cell: (m) => (m.address ? <code>{m.address}</code> : <Muted>runs alone</Muted>) },
        { title: 'Files', cell: (m) => (m.files ? <FilesBadge state={m.files} /> : <Muted>–</Muted>) },
        { title: 'Release', cell: (m) => m.version ?? <Muted>–</Muted> },
        { title: 'Revision', kind: 'number', cell: (m) => m.revision ?? <Muted>–</Muted> },
        { title: 'Memory', kind: 'number', cell: (m) => <Memory member={m} /> },
      ]} />
    </Card>
  );
}

export function Overview() {
  const { status, may } = useApp(), trend = useTrend();
  const caches = useResource((signal) => get<string[]>(rest`/caches`, signal), []).data;
  const loads = trend.data?.members;
  const off = loads?.every((m) => m.caches_with_statistics === 0) && 'No cache has statistics on, so operations are not counted.';
  return (
    <Page title="Overview" lead={status.data && <>The cluster “<Name>{status.data.cluster}</Name>”</>}>
      <Loaded of={{ ...status, error: status.data ? undefined : status.error }}>
        {(s) => {
          const [health, tone] = healths[healthOf(s)], inForce = s.members.filter((m) => m.files === 'applied').length, withFiles = s.members.filter((m) => m.files && m.files !== 'none').length;
          return (
            <>
              <dl class="tiles">
                <Tile label="Health" note={s.quorum ? 'There is a quorum' : 'There is no quorum'}><span class={`state ${tone}`}>{health}</span></Tile>
                <Tile label="Members" note={`${count(s.members.filter((m) => m.state === 'active').length)} active`}>{count(s.members.length)}</Tile>
                <Tile label="Caches" note={loads && `${plural(total(loads, undefined, (share) => share.entries), 'entry', 'entries')}${loads.length > 1 ? ', with copies' : ' in memory'}`}>
                  <a href={href('caches')}>{caches ? count(caches.length) : '–'}</a>
                </Tile>
                <Tile label="Revision" note={withFiles > 0 ? `Files in force on ${inForce} of ${withFiles}` : 'No member has files'}>
                  {may('ADMIN') ? <a href={href('configuration', 'history')}>{s.revision}</a> : s.revision}
                </Tile>
              </dl>
              <Attention status={s} />
              <Rebalancing status={s} />
              {!status.error && <Failure error={trend.error} />}
              <Charts points={trend.data?.points ?? []} off={off} ofCluster />
              <Members status={s} />
            </>
          );
        }}
      </Loaded>
    </Page>
  );
}
