import { useState } from 'preact/hooks';
import { call, get, isStatus, json, rest, text as fetchText } from '../api/http';
import type { Diagnostic } from '../api/types';
import { useApp, useResource } from '../context';
import { href, navigate } from '../router';
import { Editor } from '../ui/editor';
import { matches } from '../ui/format';
import { Dialog, Field, Form } from '../ui/forms';
import { useAction, useDraft } from '../ui/hooks';
import { Icon } from '../ui/icons';
import { Card, Filter, Page, usePages } from '../ui/layout';
import { Split } from '../ui/split';
import { Empty, Failure, Loaded } from '../ui/states';
import { Badge, Name } from '../ui/text';

interface Schema {
  name: string;
  error: { cause: string } | null;
}

const example = 'syntax = "proto3";\n\npackage shop;\n\nmessage Order {\n  string id = 1;\n  int32 quantity = 2;\n}\n';

/** Finds the places in the compiler's lines. One in another file stays a part of its message. */
function problemsOf({ name, error }: Schema): Diagnostic[] {
  return (error?.cause.trim().split('\n') ?? []).map((message) => {
    const place = message.startsWith(name) ? /^:(\d+):(\d+): (.*)/.exec(message.slice(name.length)) : null;
    return { severity: 'error', line: Number(place?.[1] ?? 0), column: Number(place?.[2] ?? 0), message: place?.[3] ?? message };
  });
}

const saved = (s: Schema) => (s.error ? `Saved ${s.name}. It has errors, and defines no type until they are mended.` : `Saved ${s.name}.`);

function Add() {
  const { done } = useApp(), action = useAction();
  const [name, setName] = useState(''), [draft, setDraft] = useDraft<string>('new schema');
  const submit = () => action.run(async () => {
    const schema = await json<Schema>('POST', rest`/schemas/${name}`, { body: draft ?? example })
      .catch((error) => Promise.reject(isStatus(error, 409) ? new Error('A schema has this name already.') : error));
    setDraft(undefined);
    navigate('schemas', schema.name);
    done(saved(schema));
  });
  return (
    <Card title="Add a schema">
      <Form onSubmit={submit}>
        <Field label="Name" value={name} onChange={setName} required placeholder="shop.proto" />
        <Editor label="Schema" text={draft ?? example} language="proto" onChange={setDraft} />
        <Failure error={action.error} />
        <div class="buttons">
          <button type="submit" class="primary" aria-busy={action.busy}>Add</button>
          <a class="button" href={href('schemas')} onClick={() => setDraft(undefined)}>Cancel</a>
        </div>
      </Form>
    </Card>
  );
}

function Edit({ schema }: { schema: Schema }) {
  const { may, done } = useApp(), action = useAction(), { name } = schema, edits = may('CREATE');
  const stored = useResource(async (signal) => (await fetchText('GET', rest`/schemas/${name}`, { signal })).replace(/\r\n?/g, '\n'), [name]);
  const [draft, setDraft] = useDraft<string>(`schema ${name}`), [removing, setRemoving] = useState(false);
  const save = () => action.run(async () => {
    done(saved(await json<Schema>('PUT', rest`/schemas/${name}`, { body: draft })));
    setDraft(undefined);
  });
  const remove = async () => {
    await call('DELETE', rest`/schemas/${name}`);
    setDraft(undefined);
    navigate('schemas');
    done(`Removed ${name}.`);
  };
  const check = { verdict: { valid: !schema.error, diagnostics: problemsOf(schema) }, stale: draft !== undefined };
  return (
    <Card title={<Name>{name}</Name>} actions={edits && <button class="small risky" onClick={() => setRemoving(true)}>Remove</button>}>
      <Loaded of={stored}>
        {(text) => (
          <Form onSubmit={save}>
            <Editor label="Schema" text={draft ?? text} language="proto" onChange={(next) => setDraft(next === text ? undefined : next)} check={check} readOnly={!edits} />
            <Failure error={action.error} />
            {edits && (
              <div class="buttons">
                <button type="submit" class="primary" disabled={draft === undefined} aria-busy={action.busy}>Save</button>
                {draft !== undefined && <button type="button" onClick={() => setDraft(undefined)}>Discard edits</button>}
                <span class="muted">It is compiled as it is saved.</span>
              </div>
            )}
          </Form>
        )}
      </Loaded>
      {removing && (
        <Dialog title={<>Remove <Name>{name}</Name>?</>} submit="Remove" danger onSubmit={remove} onClose={() => setRemoving(false)}>
          <p>Entries of its types stay, but no longer convert to or from JSON. No rollback brings a schema back.</p>
        </Dialog>
      )}
    </Card>
  );
}

export function Schemas({ name, adding }: { name?: string; adding?: boolean }) {
  const schemas = useResource((signal) => get<Schema[]>(rest`/schemas`, signal), []);
  const [filter, setFilter] = useState(''), pages = usePages(50, filter);
  const add = useApp().may('CREATE') && !adding && <a class="button primary" href={href('new-schema')}><Icon name="plus" />Add schema</a>;
  return (
    <Page title="Protobuf schemas" actions={add}>
      <Loaded of={schemas}>
        {(all) => {
          if (adding) return <div class="column"><Add /></div>;
          if (all.length === 0) return <Card flush><Empty icon="braces" title="There are no schemas">With one, the messages in a ProtoStream cache can be read and written as JSON.</Empty></Card>;
          const current = all.find((s) => s.name === name), found = all.filter((s) => matches(s.name, filter));
          const list = (
            <Card flush actions={<Filter label="Filter schemas" value={filter} onChange={setFilter} />}>
              <nav class="items" aria-label="Schemas">
                {pages.slice(found).map((s) => (
                  <a key={s.name} href={href('schemas', s.name)} aria-current={s === current ? 'true' : undefined}>
                    <span><Name>{s.name}</Name></span>{s.error && <Badge tone="bad">errors</Badge>}
                  </a>
                ))}
                {found.length === 0 && <Empty icon="search" title="No schema has such a name" />}
              </nav>
              {pages.pager(found.length)}
            </Card>
          );
          return <Split list={list} chosen={name}>{current ? <Edit key={current.name} schema={current} /> : <Types missing={!!name} />}</Split>;
        }}
      </Loaded>
    </Page>
  );
}

function Types({ missing }: { missing: boolean }) {
  const types = useResource((signal) => get<string[]>(rest`/schemas?action=types`, signal), []), pages = usePages(100);
  if (missing) return <Card flush><Empty icon="braces" title="There is no such schema" /></Card>;
  return (
    <Card title="Messages and enums" flush>
      <Loaded of={types}>
        {(all) => all.length === 0 ? <Empty icon="braces" title="No schema defines a type">One with errors defines none.</Empty> : (
          <><ul class="types">{pages.slice(all).map((type) => <li key={type}><Name>{type}</Name></li>)}</ul>{pages.pager(all.length)}</>
        )}
      </Loaded>
    </Card>
  );
}
