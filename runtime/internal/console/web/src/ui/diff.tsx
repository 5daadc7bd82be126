import { useMemo } from 'preact/hooks';
import { plural } from './format';

type Line = [sign: ' ' | '+' | '-', text: string];

/** Bounds the table of the longest common subsequence. Beyond it, the part that differs shows as replaced whole. */
const mostCells = 4_000_000;
const context = 4;

function compare(before: string[], after: string[]): Line[] {
  let head = 0, tail = 0;
  while (head < before.length && before[head] === after[head]) head++;
  while (tail < Math.min(before.length, after.length) - head && before.at(-1 - tail) === after.at(-1 - tail)) tail++;
  const a = before.slice(head, before.length - tail), b = after.slice(head, after.length - tail), width = b.length + 1;
  const table = new Uint32Array((a.length + 1) * width <= mostCells ? (a.length + 1) * width : 0);
  const common = (i: number, j: number) => table[i * width + j] ?? 0;
  for (let i = a.length - 1; i >= 0 && table.length > 0; i--) {
    for (let j = b.length - 1; j >= 0; j--) table[i * width + j] = a[i] === b[j] ? common(i + 1, j + 1) + 1 : Math.max(common(i + 1, j), common(i, j + 1));
  }
  const lines = before.slice(0, head).map((text): Line => [' ', text]);
  for (let i = 0, j = 0; i < a.length || j < b.length;) {
    if (a[i] === b[j]) lines.push([' ', a[i++]!]), j++;
    else if (j === b.length || (i < a.length && common(i + 1, j) >= common(i, j + 1))) lines.push(['-', a[i++]!]);
    else lines.push(['+', b[j++]!]);
  }
  return lines.concat(before.slice(before.length - tail).map((text): Line => [' ', text]));
}

/** Shows the lines that differ, with a few on either side. */
export function Diff({ before, after }: { before: string; after: string }) {
  const rows = useMemo(() => {
    const split = (text: string) => (text ? text.trimEnd().split('\n') : []);
    const lines = compare(split(before), split(after)), rows = [];
    const isNear = (i: number) => lines.slice(Math.max(i - context, 0), i + context + 1).some(([sign]) => sign !== ' ');
    for (let i = 0; i < lines.length; i++) {
      let far = 0;
      while (i + far < lines.length && !isNear(i + far)) far++;
      const [sign, text] = lines[i]!, Row = sign === '+' ? 'ins' : sign === '-' ? 'del' : 'span';
      rows.push(far > 2 ? <span class="gap">⋯ {plural(far, 'line')} the same</span> : <Row>{sign} {text}</Row>);
      if (far > 2) i += far - 1;
    }
    return rows;
  }, [before, after]);
  return <pre class="diff" tabIndex={0}>{rows}</pre>;
}
