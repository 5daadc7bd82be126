import { useState } from 'preact/hooks';
import { asError, call, get, rest, text } from '../api/http';
import { useApp } from '../context';
import { count, duration, matches, plural } from '../ui/format';
import { Check, Dialog, Field, Switch } from '../ui/forms';
import { useAction, usePoll } from '../ui/hooks';
import { Icon } from '../ui/icons';
import { Card, Filter, Page, Table, usePages } from '../ui/layout';
import { Empty, Failure, Loaded } from '../ui/states';
import { Badge, Muted, Name } from '../ui/text';

/** Numbers stay text, since they have 64 bits. */
interface Counter {
  name: string;
  weak: boolean;
  settings: Record<string, string | undefined>;
  value?: string;
  error?: string;
}

async function loadCounter(name: string, signal: AbortSignal): Promise<Counter> {
  const counter: Counter = { name, weak: false, settings: {} };
  try {
    const [kind, settings] = Object.entries(await get<Record<string, Counter['settings']>>(rest`/counters/${name}/config`, signal))[0]!;
    Object.assign(counter, { weak: kind === 'weak-counter', settings });
    counter.value = await text('GET', rest`/counters/${name}`, { signal });
  } catch (thrown) {
    counter.error = asError(thrown).message; // one that is unavailable leaves the others to be seen
  }
  return counter;
}

const number = (digits?: string) => (digits === undefined ? undefined : count(BigInt(digits)));

function bounds({ settings }: Counter) {
  const lower = number(settings['lower-bound']), upper = number(settings['upper-bound']);
  return lower && upper ? `${lower} to ${upper}` : lower ? `from ${lower}` : upper ? `up to ${upper}` : <Muted>none</Muted>;
}

function Create({ onClose }: { onClose: () => void }) {
  const { done } = useApp();
  const [name, setName] = useState(''), [kind, setKind] = useState<'Strong' | 'Weak'>('Strong'), [persistent, setPersistent] = useState(false);
  const [initial, setInitial] = useState('0'), [lower, setLower] = useState(''), [upper, setUpper] = useState(''), [lifespan, setLifespan] = useState('');
  const submit = async () => {
    const settings = { 'initial-value': initial, storage: persistent ? 'PERSISTENT' : 'VOLATILE', ...(kind === 'Strong' && { 'lower-bound': lower, 'upper-bound': upper, lifespan }) };
    const body = JSON.stringify({ [`${kind.toLowerCase()}-counter`]: settings }, (_, value) => value || undefined);
    if ((await call('POST', rest`/counters/${name}`, { body })).status === 304) throw new Error('A counter has this name already.');
    done(`Created ${name}.`);
  };
  return (
    <Dialog title="Create a counter" submit="Create" wide onSubmit={submit} onClose={onClose}>
      <div class="row lopsided">
        <Field label="Name" value={name} onChange={setName} required autofocus />
        <Field label="Initial value" whole value={initial} onChange={setInitial} />
      </div>
      <Switch label="Kind" choices={['Strong', 'Weak']} value={kind} onChange={setKind} />
      {kind === 'Weak' ? <p class="muted">A weak counter can only be added to, read and reset.</p> : (
        <div class="row">
          <Field label="Lower bound" whole value={lower} onChange={setLower} placeholder="None" />
          <Field label="Upper bound" whole value={upper} onChange={setUpper} placeholder="None" />
          <Field label="Lifespan" value={lifespan} onChange={setLifespan} placeholder="Such as 10m" />
        </div>
      )}
      <Check checked={persistent} onChange={setPersistent}>Persistent: keep it when the whole cluster stops</Check>
    </Dialog>
  );
}

function Change({ counter: c, onClose }: { counter: Counter; onClose: () => void }) {
  const { done } = useApp();
  const [verb, setVerb] = useState<'Add' | 'Set' | 'Reset'>('Add'), [value, setValue] = useState('');
  const submit = async () => {
    await call('POST', verb === 'Add' ? rest`/counters/${c.name}?action=add&delta=${value}`
      : verb === 'Set' ? rest`/counters/${c.name}?action=getAndSet&value=${value}` : rest`/counters/${c.name}?action=reset`);
    done(`Changed ${c.name}.`);
  };
  return (
    <Dialog title={<>Change <Name>{c.name}</Name></>} submit={verb} onSubmit={submit} onClose={onClose}>
      <Switch label="Change" choices={c.weak ? ['Add', 'Reset'] : ['Add', 'Set', 'Reset']} value={verb} onChange={setVerb} />
      {verb === 'Reset' ? <p>It returns to {number(c.settings['initial-value'] ?? '0')}.</p>
        : <Field label={verb === 'Add' ? 'Amount' : 'New value'} whole required autofocus value={value} onChange={setValue} />}
    </Dialog>
  );
}

export function Counters() {
  const { may, done, generation } = useApp(), action = useAction();
  const [filter, setFilter] = useState(''), pages = usePages(20, filter);
  const [asking, setAsking] = useState<{ to: 'create' } | { to: 'change' | 'drop'; counter: Counter }>(), close = () => setAsking(undefined);
  const counters = usePoll(async (signal) => {
    const names = await get<string[]>(rest`/counters`, signal), found = names.filter((name) => matches(name, filter));
    return { all: names.length, found: found.length, rows: await Promise.all(pages.slice(found).map((name) => loadCounter(name, signal))) };
  }, [], 2000, `${generation} ${pages.wanted} ${filter}`);
  const step = (c: Counter, verb: 'increment' | 'decrement') => action.run(() => call('POST', rest`/counters/${c.name}?action=${verb}`).finally(counters.reload));
  const drop = async (name: string) => {
    await call('DELETE', rest`/counters/${name}`);
    done(`Dropped ${name}.`);
  };
  const buttons = (c: Counter) => (
    <div class="buttons">
      {may('WRITE') && <>
        <button class="small" aria-label={`Subtract 1 from ${c.name}`} onClick={() => step(c, 'decrement')}><Icon name="minus" /></button>
        <button class="small" aria-label={`Add 1 to ${c.name}`} onClick={() => step(c, 'increment')}><Icon name="plus" /></button>
        <button class="small quiet" aria-label={`Change ${c.name}`} onClick={() => setAsking({ to: 'change', counter: c })}>Change</button>
      </>}
      {may('CREATE') && <button class="small quiet risky" aria-label={`Drop ${c.name}`} onClick={() => setAsking({ to: 'drop', counter: c })}>Drop</button>}
    </div>
  );
  return (
    <Page title="Counters" actions={may('CREATE') && <button class="primary" onClick={() => setAsking({ to: 'create' })}><Icon name="plus" />Create counter</button>}>
      <Failure error={action.error} />
      <Loaded of={counters}>
        {({ all, found, rows }) => all === 0 ? <Card flush><Empty icon="hash" title="There are no counters">A counter is a 64-bit number that the whole cluster shares.</Empty></Card> : (
          <Card flush actions={<><Filter label="Filter counters" value={filter} onChange={setFilter} /><Muted>{plural(found, 'counter')}</Muted></>}>
            {found === 0 ? <Empty icon="search" title="No counter has such a name" /> : (
              <Table label="Counters" rows={rows} id={(c) => c.name} columns={[
                { title: 'Name', cell: (c) => <strong><Name>{c.name}</Name></strong> },
                {
                  title: 'Kind', cell: (c) => (
                    <span class="badges">
                      {c.weak ? 'Weak' : 'Strong'}{c.settings.storage === 'PERSISTENT' && <Badge>persistent</Badge>}
                      {Number(c.settings.lifespan) > 0 && <Badge>resets after {duration(Number(c.settings.lifespan))}</Badge>}
                    </span>
                  ),
                },
                { title: 'Bounds', cell: bounds },
                { title: 'Value', kind: 'number', cell: (c) => (c.error ? <span class="lines error">{c.error}</span> : <strong>{number(c.value)}</strong>) },
                (may('WRITE') || may('CREATE')) && { title: 'Actions', kind: 'buttons', cell: buttons },
              ]} />
            )}
            {pages.pager(found)}
          </Card>
        )}
      </Loaded>
      {asking?.to === 'create' && <Create onClose={close} />}
      {asking?.to === 'change' && <Change counter={asking.counter} onClose={close} />}
      {asking?.to === 'drop' && (
        <Dialog title={<>Drop <Name>{asking.counter.name}</Name>?</>} submit="Drop" danger onSubmit={() => drop(asking.counter.name)} onClose={close}>
          <p>Its value is lost. A counter that the files declare stays, and is only reset.</p>
        </Dialog>
      )}
    </Page>
  );
}
