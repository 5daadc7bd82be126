import { get, own } from '../api/http';
import type { ConfigStatus } from '../api/types';
import { useApp, useResource } from '../context';
import { href } from '../router';
import { Diagnostics } from '../ui/editor';
import { Card, Page, Table, Tabs } from '../ui/layout';
import { Differences } from '../ui/plan';
import { Loaded, Notice } from '../ui/states';
import { Muted, Name, When } from '../ui/text';
import { Apply } from './apply';
import { FilesBadge, filesStates } from './attention';
import { History } from './history';
import { Templates } from './templates';

function Files() {
  const { may, status } = useApp();
  const files = useResource(may('MONITOR') ? (signal) => get<ConfigStatus>(own`/config/status`, signal) : null, [], 2000);
  return (
    <Loaded of={files}>
      {(f) => (
        <>
          <Notice tone={filesStates[f.state][1]} title={`This node’s files: ${filesStates[f.state][0].toLowerCase()}`}>
            {filesStates[f.state][2]}{f.read_at && <> They were last read <When time={f.read_at} />.</>}
            {f.error && !f.diagnostics?.some((d) => d.severity === 'error') && <p class="lines">{f.error}</p>}
          </Notice>
          {f.diagnostics && <Card title="Problems in this node’s files"><Diagnostics list={f.diagnostics} /></Card>}
          {f.restart_required && <Card title="Waiting for this node’s restart"><Differences list={f.restart_required} /></Card>}
          <Card title="On each member" flush>
            <Table label="Files on each member" rows={status.data?.members ?? []} id={(m) => m.id} columns={[
              { title: 'Member', cell: (m) => <strong><Name>{m.name}</Name></strong> },
              { title: 'Files', cell: (m) => (m.files ? <FilesBadge state={m.files} /> : <Muted>–</Muted>) },
              { title: 'Revision', cell: (m) => m.revision ?? <Muted>–</Muted> },
              { title: 'Why', cell: (m) => <span class="lines muted">{m.error ?? (m.files ? filesStates[m.files][2] : 'It does not answer.')}</span> },
            ]} />
          </Card>
        </>
      )}
    </Loaded>
  );
}

export function Configuration({ tab, item }: { tab?: string; item?: string }) {
  const tabs = [
    { id: 'templates', title: 'Templates', view: <Templates name={item} /> },
    { id: 'history', title: 'History', view: <History number={item} /> },
    { id: 'apply', title: 'Plan and apply', view: <Apply /> },
    ...(useApp().may('MONITOR') ? [{ id: 'files', title: 'Files', view: <Files /> }] : []),
  ].map((t) => ({ ...t, href: href('configuration', t.id) }));
  const current = tabs.find((t) => t.id === tab) ?? tabs[0]!;
  return <Page title="Configuration"><Tabs tabs={tabs} current={current.id} />{current.view}</Page>;
}
