import { useState } from 'preact/hooks';
import { get, own } from '../api/http';
import type { Origin } from '../api/types';
import { useResource } from '../context';
import { href } from '../router';
import { count, matches, typeName } from '../ui/format';
import { Icon } from '../ui/icons';
import { Card, Filter } from '../ui/layout';
import { Split } from '../ui/split';
import { Empty, Loaded } from '../ui/states';
import { Muted, Name } from '../ui/text';
import { OriginBadges, Settings, loadDefinition } from './settings';

type Heirs = Map<string | undefined, Origin[]>;

/** Groups by their parents those that match, and their ancestors. Templates come first. */
function heirsOf(all: Origin[], filter: string): Heirs {
  const byName = new Map(all.map((o) => [o.name, o])), kept = new Set<Origin>(), heirs: Heirs = new Map();
  for (const match of all.filter((o) => matches(o.name, filter))) {
    for (let o: Origin | undefined = match; o && !kept.has(o); o = byName.get(o.parent ?? '')) kept.add(o);
  }
  for (const o of all.filter((o) => kept.has(o)).sort((a, b) => Number(b.template) - Number(a.template))) {
    const parent = byName.has(o.parent ?? '') ? o.parent : undefined;
    if (!heirs.get(parent)?.push(o)) heirs.set(parent, [o]);
  }
  return heirs;
}

const atOnce = 100;

function Branch({ heirs, parent, current }: { heirs: Heirs; parent?: string; current?: string }) {
  const [shown, setShown] = useState(atOnce), all = heirs.get(parent) ?? [];
  return all.length === 0 ? null : (
    <ul>
      {all.slice(0, shown).map((o) => (
        <li key={o.name}>
          <a href={href('configuration', 'templates', o.name)} aria-current={o.name === current ? 'true' : undefined}>
            <Icon name={o.template ? 'template' : 'stack'} /><Name>{o.name}</Name><span class="hidden">{o.template ? ', a template' : ', a cache'}</span><OriginBadges origin={o} />
          </a>
          <Branch heirs={heirs} parent={o.name} current={current} />
        </li>
      ))}
      {all.length > shown && <li><button class="link" onClick={() => setShown(shown + atOnce)}>{count(all.length - shown)} more…</button></li>}
    </ul>
  );
}

function Detail({ origin: o }: { origin: Origin }) {
  const definition = useResource((signal) => loadDefinition(o.name, signal), [o.name]);
  return (
    <>
      <div class="spread">
        <div><h2 class="subject"><Name>{o.name}</Name></h2><Muted>{typeName(o.type)} {o.template ? 'template' : 'cache'}{!o.source && ', built in'}</Muted></div>
        {o.template ? <a class="button" href={href('new-cache', o.name)}><Icon name="plus" />Create a cache from it</a> : <a class="button" href={href('caches', o.name)}>Go to the cache</a>}
      </div>
      <Loaded of={definition}>{(d) => <Settings definition={d} />}</Loaded>
    </>
  );
}

export function Templates({ name }: { name?: string }) {
  const definitions = useResource(async (signal) => (await get<{ definitions: Origin[] }>(own`/config/definitions`, signal)).definitions, []);
  const [filter, setFilter] = useState('');
  return (
    <Loaded of={definitions}>
      {(all) => {
        if (all.length === 0) return <Card flush><Empty icon="template" title="There are no templates or caches">Declare some in a file, or under “Plan and apply”.</Empty></Card>;
        const heirs = heirsOf(all, filter), current = name ? all.find((o) => o.name === name) : heirsOf(all, '').get(undefined)?.[0];
        const list = (
          <Card flush actions={<Filter label="Filter the tree" value={filter} onChange={setFilter} />}>
            <nav class="tree" aria-label="Inheritance">{heirs.size > 0 ? <Branch heirs={heirs} current={current?.name} /> : <Empty icon="search" title="Nothing has such a name" />}</nav>
            <footer><span class="badges"><Icon name="template" /> Template <Icon name="stack" /> Cache</span></footer>
          </Card>
        );
        return (
          <Split list={list} chosen={name}>
            {current ? <Detail key={current.name} origin={current} /> : <Card flush><Empty icon="template" title="There is no such template or cache" /></Card>}
          </Split>
        );
      }}
    </Loaded>
  );
}
