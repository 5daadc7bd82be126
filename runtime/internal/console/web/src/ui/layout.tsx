import type { ComponentChildren } from 'preact';
import { useEffect, useLayoutEffect, useRef, useState } from 'preact/hooks';
import { count } from './format';
import { Icon } from './icons';
import { Name } from './text';

interface PageProps {
  title: string;
  parent?: [title: string, href: string];
  beside?: ComponentChildren;
  lead?: ComponentChildren;
  actions?: ComponentChildren;
  children: ComponentChildren;
}

let isFirstPage = true;

/** A new page takes the focus, as one that the browser loads would. */
export function Page({ title, parent, beside, lead, actions, children }: PageProps) {
  const heading = useRef<HTMLHeadingElement>(null);
  useLayoutEffect(() => {
    document.title = `${title} · gridform`;
    if (!isFirstPage) heading.current?.focus();
    isFirstPage = false;
    scrollTo(0, 0);
  }, [title]);
  return (
    <>
      <header class="head">
        <div>
          {parent && <a class="crumb" href={parent[1]}>‹ {parent[0]}</a>}
          <div class="title"><h1 ref={heading} tabIndex={-1}><Name>{title}</Name></h1>{beside}</div>
          {lead && <p class="lead">{lead}</p>}
        </div>
        {actions && <div class="buttons">{actions}</div>}
      </header>
      {children}
    </>
  );
}

export function Tabs({ tabs, current }: { tabs: { id: string; title: string; href: string }[]; current?: string }) {
  return <nav class="tabs" aria-label="Views">{tabs.map((t) => <a key={t.id} href={t.href} aria-current={t.id === current ? 'page' : undefined}>{t.title}</a>)}</nav>;
}

/** A flush card has no padding, for a table or a list. */
export function Card({ title, actions, flush, children }: { title?: ComponentChildren; actions?: ComponentChildren; flush?: boolean; children: ComponentChildren }) {
  return (
    <section class="card">
      {(title || actions) && <header>{title && <h2>{title}</h2>}{actions}</header>}
      {flush ? children : <div class="body">{children}</div>}
    </section>
  );
}

export function Tile({ label, note, children }: { label: string; note?: ComponentChildren; children: ComponentChildren }) {
  return <div class="tile card"><dt>{label}</dt><dd class="figure">{children}</dd>{note && <dd class="note">{note}</dd>}</div>;
}

export function Filter({ label, value, onChange }: { label: string; value: string; onChange: (text: string) => void }) {
  return (
    <label class="filter">
      <Icon name="search" />
      <input type="search" aria-label={label} placeholder={label} value={value} spellcheck={false} onInput={(e) => onChange(e.currentTarget.value)} />
    </label>
  );
}

export interface Column<T> {
  title: string;
  cell: (row: T) => ComponentChildren;
  /** A number is set to the right. Buttons have no heading. */
  kind?: 'number' | 'buttons' | 'wide';
}

/** In a narrow window each row becomes a block, whose cells have their headings beside them. */
export function Table<T>({ label, columns, rows, id }: { label: string; columns: (Column<T> | false)[]; rows: T[]; id: (row: T) => string }) {
  const shown = columns.filter((c) => c !== false);
  return (
    <div class="table">
      <table aria-label={label}>
        <thead><tr>{shown.map((c) => <th scope="col" class={c.kind}>{c.kind === 'buttons' ? <span class="hidden">{c.title}</span> : c.title}</th>)}</tr></thead>
        <tbody>{rows.map((row) => <tr key={id(row)}>{shown.map((c) => <td class={c.kind} data-label={c.title}>{c.cell(row)}</td>)}</tr>)}</tbody>
      </table>
    </div>
  );
}

/** Parts a long list into pages. It returns to the first when the filter changes. */
export function usePages(size: number, filter = '') {
  const [wanted, setPage] = useState(0);
  useEffect(() => setPage(0), [filter]);
  const at = (total: number) => Math.min(wanted, Math.max(Math.ceil(total / size) - 1, 0));
  return {
    wanted,
    slice: <T,>(all: T[]) => all.slice(at(all.length) * size, (at(all.length) + 1) * size),
    pager(total: number) {
      const page = at(total), end = Math.min((page + 1) * size, total);
      return total > size && (
        <footer>
          <span>{count(page * size + 1)}–{count(end)} of {count(total)}</span>
          <button type="button" disabled={page === 0} onClick={() => setPage(page - 1)}>Previous</button>
          <button type="button" disabled={end === total} onClick={() => setPage(page + 1)}>Next</button>
        </footer>
      );
    },
  };
}
