import { useState } from 'preact/hooks';
import { listEntries, listedKey, removeEntry, type Key, type Listing } from '../api/entries';
import { isStatus } from '../api/http';
import type { CacheSummary } from '../api/types';
import { useApp } from '../context';
import { bytes, count, plural } from '../ui/format';
import { Dialog } from '../ui/forms';
import { usePoll, useSettled } from '../ui/hooks';
import { Icon } from '../ui/icons';
import { Card, Filter, Table, usePages } from '../ui/layout';
import { Empty, Loaded } from '../ui/states';
import { Muted, Name, When } from '../ui/text';
import { AddEntry, FindEntry, OpenEntry } from './entry';

const limit = 500;
const order = new Intl.Collator('en', { numeric: true });

type Asking = { to: 'add' | 'find' } | { to: 'open' | 'remove'; key: Key };

function summary({ entries, complete, searched }: Listing, filter: string): string {
  if (complete) return filter ? `${count(entries.length)} of ${plural(searched, 'entry', 'entries')} match.` : `${plural(entries.length, 'entry', 'entries')}.`;
  return filter ? `${count(entries.length)} matches among the first ${count(searched)} entries. There may be more.` : `These are ${count(entries.length)} of the entries. Filter to find others.`;
}

export function Entries({ cache }: { cache: CacheSummary }) {
  const { may, done, generation } = useApp(), { name } = cache;
  const [typed, setTyped] = useState(''), filter = useSettled(typed), pages = usePages(25, filter);
  const [asking, setAsking] = useState<Asking>(), close = () => setAsking(undefined);
  const lists = may('BULK_READ', name), reads = may('READ', name), writes = may('WRITE', name);
  const listing = usePoll(lists ? async (signal) => {
    const found = await listEntries(name, filter, limit, signal);
    found.entries.sort((a, b) => order.compare(a.key, b.key));
    return { ...found, filter };
  } : null, [name], 0, `${generation} ${filter}`);

  const remove = async (key: Key) => {
    await removeEntry(name, key).catch((error) => isStatus(error, 404) || Promise.reject(error)); // it may have just expired
    done('Removed the entry.');
  };
  const tools = (
    <>
      {lists && <Filter label="Filter keys" value={typed} onChange={setTyped} />}
      <div class="buttons">
        {lists && <button onClick={listing.reload}>Refresh</button>}
        {reads && <button onClick={() => setAsking({ to: 'find' })}>Get by key</button>}
        {writes && <button class="primary" onClick={() => setAsking({ to: 'add' })}><Icon name="plus" />Add entry</button>}
      </div>
    </>
  );
  return (
    <>
      <Card flush actions={tools}>
        {!lists ? <Empty icon="lock" title="Your roles do not allow listing the entries">That needs the permission BULK_READ.</Empty> : (
          <Loaded of={listing}>
            {(found) => found.entries.length === 0 ? (
              found.filter ? <Empty icon="search" title="No key has that text">{summary(found, found.filter)}</Empty> : <Empty icon="stack" title="This cache is empty" />
            ) : (
              <>
                <Table label="Entries" rows={pages.slice(found.entries)} id={(e) => e.id || e.key} columns={[
                  {
                    title: 'Key', cell: (e) => reads && e.id
                      ? <button class="link mono clip" onClick={() => setAsking({ to: 'open', key: listedKey(e) })}><Name>{e.key}</Name></button>
                      : <span class="mono clip">{e.key ? <Name>{e.key}</Name> : <Muted>empty</Muted>}</span>,
                  },
                  { title: 'Value', kind: 'wide', cell: (e) => <span class="mono clip">{e.value ? <Name>{e.value}</Name> : <Muted>empty</Muted>}</span> },
                  { title: 'Size', kind: 'number', cell: (e) => bytes(e.size) },
                  { title: 'Expires', kind: 'number', cell: (e) => (e.expires < 0 ? <Muted>never</Muted> : <When time={e.expires} />) },
                  writes && {
                    title: 'Actions', kind: 'buttons',
                    cell: (e) => e.id && <button class="small quiet risky" aria-label={`Remove ${e.key}`} onClick={() => setAsking({ to: 'remove', key: listedKey(e) })}>Remove</button>,
                  },
                ]} />
                {pages.pager(found.entries.length)}
                <footer><span>{summary(found, found.filter)}</span></footer>
              </>
            )}
          </Loaded>
        )}
      </Card>
      {asking?.to === 'add' && <AddEntry cache={cache} onClose={close} />}
      {asking?.to === 'find' && <FindEntry cache={cache} onClose={close} onKey={(key) => setAsking({ to: 'open', key })} />}
      {asking?.to === 'open' && <OpenEntry cache={cache} entryKey={asking.key} onClose={close} onRemove={() => setAsking({ to: 'remove', key: asking.key })} />}
      {asking?.to === 'remove' && (
        <Dialog title="Remove this entry?" submit="Remove" danger onSubmit={() => remove(asking.key)} onClose={close}>
          <p class="mono"><Name>{asking.key.label}</Name></p>
        </Dialog>
      )}
    </>
  );
}
