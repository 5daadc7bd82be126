import { useMemo, useRef } from 'preact/hooks';
import type { Diagnostic, Verdict } from '../api/types';
import { plural } from './format';
import { usePoll, useSettled } from './hooks';
import { Icon } from './icons';
import { coloured, mostColoured, type Language } from './syntax';
import { Badge, Muted } from './text';

const tones = { error: 'bad', warning: 'warn', notice: 'info' } as const;
const mostListed = 100;

export function Diagnostics({ list, onPick }: { list: Diagnostic[]; onPick?: (d: Diagnostic) => void }) {
  return (
    <ul class="diagnostics">
      {list.slice(0, mostListed).map((d) => (
        <li>
          <Badge tone={tones[d.severity]}>{d.severity}</Badge>
          <div>
            {d.line > 0 && (onPick
              ? <button type="button" class="link place" onClick={() => onPick(d)}>Line {d.line}</button>
              : <code class="place">{d.file}:{d.line}:{d.column}</code>)}{' '}
            <bdi>{d.message}</bdi>
            {d.hint && <small>{d.hint}</small>}
          </div>
        </li>
      ))}
      {list.length > mostListed && <li><Muted>And {plural(list.length - mostListed, 'more', 'more')}.</Muted></li>}
    </ul>
  );
}

/** The server counts columns in characters, and a string's indexes count some of those twice. */
const offsetIn = (line: string, column: number) => [...line].slice(0, Math.max(column - 1, 0)).join('').length;

function Line({ text, language, problem }: { text: string; language: Language; problem?: Diagnostic }) {
  const at = problem ? offsetIn(text, problem.column) : 0;
  return (
    <div class={problem && tones[problem.severity]}>
      {problem && <span class="squiggle">{text.slice(0, at)}<u>{/^["<]?[\w.-]+"?|^./.exec(text.slice(at))?.[0] ?? ' '}</u></span>}
      {coloured(text, language)}
    </div>
  );
}

/** Keeps a line's indentation on the next. Only execCommand inserts text that the browser can undo. */
function indent(e: KeyboardEvent & { currentTarget: HTMLTextAreaElement }) {
  if (e.key !== 'Enter' || e.ctrlKey || e.metaKey || e.isComposing) return;
  const before = e.currentTarget.value.slice(0, e.currentTarget.selectionStart), line = before.slice(before.lastIndexOf('\n') + 1);
  if (document.execCommand('insertText', false, '\n' + /^[ \t]*/.exec(line)![0] + (/[:{[]$/.test(line) ? '  ' : ''))) e.preventDefault();
}

interface EditorProps {
  label: string;
  text: string;
  language: Language;
  onChange: (text: string) => void;
  check?: Checked;
  readOnly?: boolean;
}

/** A plain text area, which keeps the browser's editing and leaves Tab alone, over a coloured copy of its text. */
export function Editor({ label, text, language, onChange, check, readOnly }: EditorProps) {
  const area = useRef<HTMLTextAreaElement>(null);
  const diagnostics = check?.verdict?.diagnostics;
  const lines = useMemo(() => text.split('\n'), [text]);
  const drawn = useMemo(() => {
    if (lines.length > mostColoured) return text + '\n';
    const worst = (line: number) => diagnostics?.find((d) => d.line === line && d.severity === 'error') ?? diagnostics?.find((d) => d.line === line);
    return lines.map((line, i) => <Line text={line} language={language} problem={worst(i + 1)} />);
  }, [lines, language, diagnostics]);
  const numbers = useMemo(() => lines.map((_, i) => i + 1).join('\n'), [lines.length]);
  const goTo = (d: Diagnostic) => {
    const at = lines.slice(0, d.line - 1).reduce((n, line) => n + line.length + 1, 0) + offsetIn(lines[d.line - 1] ?? '', d.column);
    area.current!.setSelectionRange(at, at);
    area.current!.focus({ preventScroll: true });
    const frame = area.current!.closest('.frame')!;
    frame.scrollTop = (frame.scrollHeight * d.line) / lines.length - frame.clientHeight / 2;
  };
  return (
    <div class="editor">
      <div class="frame">
        <pre class="numbers" aria-hidden="true">{numbers}</pre>
        <div class="sheet">
          <pre aria-hidden="true">{drawn}</pre>
          <textarea
            ref={area} aria-label={label} aria-invalid={check?.verdict?.valid === false} value={text} readOnly={readOnly} wrap="off"
            spellcheck={false} autocapitalize="off" autocomplete="off" onInput={(e) => onChange(e.currentTarget.value)} onKeyDown={readOnly ? undefined : indent}
          />
        </div>
      </div>
      {check && (
        <div class={check.stale ? 'verdict stale' : 'verdict'} aria-live="polite">
          {check.error ? <p>It could not be checked: {check.error.message}</p>
            : !diagnostics ? <p>Checking…</p>
            : diagnostics.length === 0 ? <p class="good"><Icon name="check" />No problems</p>
            : <Diagnostics list={diagnostics} onPick={goTo} />}
        </div>
      )}
    </div>
  );
}

export interface Checked {
  verdict?: Verdict;
  error?: Error;
  /** The verdict is that of an earlier text. */
  stale?: boolean;
}

/** Has the server check a text whenever typing pauses. input is all that the verdict depends on. */
export function useCheck(check: (signal: AbortSignal) => Promise<Verdict>, input: string): Checked {
  const settled = useSettled(input);
  const { data, error } = usePoll(async (signal) => ({ input, verdict: await check(signal) }), [], 0, settled);
  return { verdict: data?.verdict, error, stale: data?.input !== input };
}
