import type { ComponentChildren } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';

export interface Series {
  label: string;
  /** One for each time. The line has a gap at null. */
  values: (number | null)[];
}

interface ChartProps {
  title: string;
  times: number[];
  series: Series[];
  format: (value: number) => string;
  /** The top of the scale, if that is fixed. */
  most?: number;
  /** Has round numbers be powers of two. */
  binary?: boolean;
  /** Stands in for the lines. */
  note?: ComponentChildren;
}

const height = 150, top = 8, bottom = height - 22, left = 52, right = 6;
const shortestSpan = 30_000;

function roundUp(value: number, binary?: boolean): number {
  if (binary) return 2 ** Math.ceil(Math.log2(Math.max(value, 1024)));
  const power = 10 ** Math.floor(Math.log10(Math.max(value, 2)));
  return [2, 4, 6, 8, 10].map((step) => step * power).find((round) => round >= value)!;
}

const ago = (ms: number) => (ms < 1000 ? 'now' : ms < 120_000 ? `${Math.round(ms / 1000)} s ago` : `${Math.round(ms / 60_000)} min ago`);

/** Returns the runs of points between the gaps. */
function runs(points: ([number, number] | null)[]): [number, number][][] {
  const all: [number, number][][] = [[]];
  for (const p of points) p ? all.at(-1)!.push(p) : all.push([]);
  return all.filter((run) => run.length > 0);
}

/** Lines over time. The legend has the latest values, or those under the pointer. */
export function Chart({ title, times, series, format, most, binary, note }: ChartProps) {
  const box = useRef<HTMLDivElement>(null);
  const [width, setWidth] = useState(300);
  const [pointer, setPointer] = useState<number | null>(null);
  useLayoutEffect(() => {
    const observer = new ResizeObserver(([entry]) => setWidth(entry!.contentRect.width));
    observer.observe(box.current!);
    return () => observer.disconnect();
  }, []);

  const end = times.at(-1) ?? 0, span = Math.max(end - (times[0] ?? 0), shortestSpan);
  const scale = most ?? roundUp(Math.max(0, ...series.flatMap((s) => s.values.map((v) => v ?? 0))), binary);
  const x = (time: number) => width - right - ((end - time) / span) * (width - left - right);
  const y = (value: number) => bottom - (value / scale) * (bottom - top);
  const at = pointer === null ? times.length - 1 : times.reduce((best, t, i) => (Math.abs(x(t) - pointer) < Math.abs(x(times[best]!) - pointer) ? i : best), 0);
  const time = times[at] ?? 0;

  return (
    <figure class="chart card">
      <figcaption>
        <h2>{title}</h2>
        <dl>
          {series.map((s, i) => <div class={`series${i}`}><dt>{s.label}</dt><dd>{note || s.values[at] == null ? '–' : format(s.values[at])}</dd></div>)}
        </dl>
      </figcaption>
      <div ref={box} class="plot">
        {note ? <p>{note}</p> : (
          <svg width={width} height={height} aria-hidden="true" onPointerMove={(e) => setPointer(e.offsetX)} onPointerLeave={() => setPointer(null)}>
            {[0, scale / 2, scale].map((v) => [
              <line class="rule" x1={left} x2={width - right} y1={y(v)} y2={y(v)} />,
              <text x={left - 8} y={y(v) + 4} text-anchor="end">{format(v)}</text>,
            ])}
            <text x={left} y={height - 4}>{ago(span)}</text>
            <text x={width - right} y={height - 4} text-anchor="end">{ago(end - time)}</text>
            {pointer !== null && <line class="cursor" x1={x(time)} x2={x(time)} y1={top} y2={bottom} />}
            {series.map((s, i) => (
              <g class={`series${i}`}>
                {runs(s.values.map((v, j) => (v === null ? null : [x(times[j]!), y(v)]))).map((run) => [
                  <path class="area" d={`M${run[0]![0]},${bottom}L${run.join('L')}V${bottom}Z`} />,
                  <path class="line" d={`M${run.join('L')}h0`} />,
                ])}
                {s.values[at] != null && <circle cx={x(time)} cy={y(s.values[at])} r="3" />}
              </g>
            ))}
          </svg>
        )}
      </div>
    </figure>
  );
}
