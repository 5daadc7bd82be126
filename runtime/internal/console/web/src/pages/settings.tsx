import { useState } from 'preact/hooks';
import { get, own, rest, text } from '../api/http';
import type { Definition, Origin, Setting } from '../api/types';
import { useApp } from '../context';
import { href } from '../router';
import { matches } from '../ui/format';
import { Check, Dialog, Field } from '../ui/forms';
import { Card, Filter, Table } from '../ui/layout';
import { ActionBadge } from '../ui/plan';
import { Empty, Notice } from '../ui/states';
import { Code } from '../ui/syntax';
import { Badge, Muted, Name, sourceName } from '../ui/text';

export const loadDefinition = (name: string, signal: AbortSignal) => get<Definition>(own`/config/definitions/${name}`, signal);

const DefinitionLink = ({ name }: { name: string }) => <a href={href('configuration', 'templates', name)}><Name>{name}</Name></a>;

export const OriginBadges = ({ origin: o }: { origin: Origin }) => (
  <>
    {o.overridden && <Badge tone="warn" title="An API has changed it, until its declaration in the files changes.">overridden</Badge>}
    {o.orphaned && <Badge tone="warn" title="It is no longer declared, and is kept for its entries.">orphan</Badge>}
    {o.volatile && <Badge title="It lasts until all nodes have stopped.">volatile</Badge>}
  </>
);

function Change({ definition: d, setting: s, onClose, onWarnings }: { definition: Definition; setting: Setting; onClose: () => void; onWarnings: (text: string) => void }) {
  const { done } = useApp();
  const [value, setValue] = useState(s.spelling ?? s.value);
  const submit = async () => {
    onWarnings(await text('POST', rest`/caches/${d.name}?action=set-mutable-attribute&attribute-name=${s.path}&attribute-value=${value}`));
    done(`Changed ${s.path}.`);
  };
  return (
    <Dialog title={<>Change a setting of <Name>{d.name}</Name></>} submit="Change" onSubmit={submit} onClose={onClose}>
      <Field label={s.path} hint={s.description} choices={s.choices} value={value} onChange={setValue} mono autofocus />
      <p class="muted">It applies at once on every node{d.source === 'files' && ', and lasts until this cache’s declaration in the files changes'}.</p>
    </Dialog>
  );
}

/** Shows each effective setting of a cache or template, and where it comes from. */
export function Settings({ definition: d }: { definition: Definition }) {
  const [filter, setFilter] = useState(''), [defaults, setDefaults] = useState(false);
  const [changing, setChanging] = useState<Setting>(), [warnings, setWarnings] = useState('');
  const found = d.settings.filter((s) => (filter ? matches(s.path, filter) : defaults || s.from));
  const tools = (
    <>
      <Filter label="Filter settings" value={filter} onChange={setFilter} />
      <Check checked={defaults} onChange={setDefaults}>Show defaults</Check>
    </>
  );
  return (
    <>
      {warnings && <Notice tone="warn" title="The setting was changed"><pre>{warnings}</pre></Notice>}
      <Card flush title="Effective settings" actions={tools}>
        {found.length === 0 ? <Empty icon="sliders" title={filter ? 'No setting has such a name' : 'Every setting has its default'} /> : (
          <Table label="Effective settings" rows={found} id={(s) => s.path} columns={[
            { title: 'Setting', cell: (s) => <><code class="strong"><Name>{s.path}</Name></code><small>{s.description}</small></> },
            { title: 'Value', cell: (s) => <code title={s.spelling && s.value}><Name>{s.spelling ?? s.value}</Name></code> },
            { title: 'From', cell: (s) => (!s.from ? <Muted>default</Muted> : s.from === d.name ? 'itself' : <DefinitionLink name={s.from} />) },
            { title: 'A change is', cell: (s) => s.change && <ActionBadge action={s.change} /> },
            !d.template && {
              title: 'Actions', kind: 'buttons',
              cell: (s) => s.mutable && <button class="small quiet" aria-label={`Change ${s.path}`} onClick={() => setChanging(s)}>Change</button>,
            },
          ]} />
        )}
      </Card>
      {d.declaration && (
        <Card flush title="As declared" actions={<span class="badges"><OriginBadges origin={d} /><Badge>{sourceName(d.source)}</Badge></span>}>
          <Code text={d.declaration} language="YAML" />
          {d.ancestors.length > 0 && <footer><span>Inherits from {d.ancestors.map((name, i) => [i > 0 && ', then ', <DefinitionLink name={name} />])}.</span></footer>}
        </Card>
      )}
      {changing && <Change definition={d} setting={changing} onClose={() => setChanging(undefined)} onWarnings={setWarnings} />}
    </>
  );
}
