// The dialogs of one entry.
import { useState } from 'preact/hooks';
import { mostEdited, readEntry, typedKey, valueFormats, writeEntry, type Draft, type Key, type KeyFormat, type ValueFormat } from '../api/entries';
import { isStatus } from '../api/http';
import type { CacheSummary } from '../api/types';
import { useApp } from '../context';
import { bytes } from '../ui/format';
import { Dialog, Field } from '../ui/forms';
import { usePoll } from '../ui/hooks';
import { Empty, Loaded, Notice } from '../ui/states';
import { Name } from '../ui/text';

interface Props {
  cache: CacheSummary;
  onClose: () => void;
}

/** Words a refusal whose own message is meant for a program. */
const reword = (status: number, message: string) => (error: unknown) => Promise.reject(isStatus(error, status) ? new Error(message) : error);

function useKey(cache: CacheSummary) {
  const [text, setText] = useState(''), [format, setFormat] = useState<KeyFormat>('Text');
  const formats: KeyFormat[] = /protostream|java-object/.test(cache.key_storage) ? ['Text', 'Integer', 'Long', 'JSON', 'Hex'] : ['Text', 'Hex'];
  const fields = (
    <div class="row lopsided">
      <Field label="Key" value={text} onChange={setText} mono required autofocus />
      <Field label="Key format" choices={formats} value={format} onChange={(f) => setFormat(f as KeyFormat)} />
    </div>
  );
  return { fields, key: () => typedKey(text, format) };
}

function ValueFields({ cache, draft, onChange, readOnly }: { cache: CacheSummary; draft: Draft; onChange: (draft: Draft) => void; readOnly?: boolean }) {
  const time = { whole: true, readOnly, placeholder: 'As the cache’s', hint: 'In seconds. -1 is never.' };
  return (
    <>
      <Field label="Value" rows={9} mono readOnly={readOnly} value={draft.text} onChange={(text) => onChange({ ...draft, text })} hint={`The cache stores ${cache.value_storage}.`} />
      <div class="row">
        <Field label="Value format" choices={valueFormats} readOnly={readOnly} value={draft.format} onChange={(f) => onChange({ ...draft, format: f as ValueFormat })} />
        <Field label="Lifespan" {...time} value={draft.lifespan} onChange={(lifespan) => onChange({ ...draft, lifespan })} />
        <Field label="Max idle" {...time} value={draft.maxIdle} onChange={(maxIdle) => onChange({ ...draft, maxIdle })} />
      </div>
    </>
  );
}

export function AddEntry({ cache, onClose }: Props) {
  const { done } = useApp(), { fields, key } = useKey(cache);
  const [draft, setDraft] = useState<Draft>({ text: '', format: cache.value_storage.startsWith('application/json') ? 'JSON' : 'Text', lifespan: '', maxIdle: '' });
  const submit = async () => {
    await writeEntry(cache.name, key(), draft).catch(reword(409, 'This key already has an entry, or a transaction holds it.'));
    done('Added the entry.');
  };
  return <Dialog title="Add an entry" submit="Add" wide onSubmit={submit} onClose={onClose}>{fields}<ValueFields cache={cache} draft={draft} onChange={setDraft} /></Dialog>;
}

export function FindEntry({ cache, onClose, onKey }: Props & { onKey: (key: Key) => void }) {
  const { fields, key } = useKey(cache);
  return <Dialog title="Get an entry" submit="Get" leadsOn onSubmit={async () => onKey(key())} onClose={onClose}>{fields}</Dialog>;
}

function download(content: Uint8Array<ArrayBuffer>) {
  // Never the value's own type, which a browser might run as this origin's.
  const url = URL.createObjectURL(new Blob([content], { type: 'application/octet-stream' }));
  Object.assign(document.createElement('a'), { href: url, download: 'value' }).click();
  setTimeout(() => URL.revokeObjectURL(url), 60_000);
}

export function OpenEntry({ cache, entryKey, onClose, onRemove }: Props & { entryKey: Key; onRemove: () => void }) {
  const { may, done } = useApp(), writes = may('WRITE', cache.name);
  const loaded = usePoll((signal) => readEntry(cache.name, entryKey, signal).catch((error) => (isStatus(error, 404) ? null : Promise.reject(error))), [entryKey]);
  const [edited, setEdited] = useState<Draft>();
  const entry = loaded.data, draft = edited ?? entry?.draft;
  const submit = async () => {
    if (!edited) return;
    await writeEntry(cache.name, entryKey, edited, entry!.etag).catch(reword(412, 'The entry has changed or gone since it was opened, so it was not saved.'));
    done('Saved the entry.');
  };
  const extra = entry && (
    <div class="buttons">
      {writes && <button type="button" class="risky" onClick={onRemove}>Remove</button>}
      <button type="button" onClick={() => download(entry.bytes)}>Download</button>
    </div>
  );
  return (
    <Dialog title={<span class="mono"><Name>{entryKey.label}</Name></span>} submit={writes && draft ? 'Save' : undefined} wide extra={extra} onSubmit={submit} onClose={onClose}>
      <Loaded of={loaded}>
        {(e) => !e ? <Empty icon="search" title="This key has no entry" />
          : draft ? <ValueFields cache={cache} draft={draft} onChange={setEdited} readOnly={!writes} />
          : <Notice tone="info">The value has {bytes(e.bytes.length)}, and only one of up to {bytes(mostEdited)} is shown here.</Notice>}
      </Loaded>
    </Dialog>
  );
}
