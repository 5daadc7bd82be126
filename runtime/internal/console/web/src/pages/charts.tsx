import type { ComponentChildren } from 'preact';
import { get, own } from '../api/http';
import type { MemberLoad, Share } from '../api/types';
import { Chart } from '../ui/chart';
import { bytes, compact, field, percent, sum } from '../ui/format';
import { usePoll } from '../ui/hooks';

export async function loadOf(caches: string[], signal: AbortSignal): Promise<MemberLoad[]> {
  const query = new URLSearchParams(caches.map((name) => ['cache', name]));
  return (await get<{ members: MemberLoad[] }>(`${own`/cluster/stats`}?${query}`, signal)).members;
}

/** Returns a member's share of a cache or, with none named, of them all. */
export const shareOf = (m: MemberLoad, cache?: string) => (cache === undefined ? m.total : field(m.caches, cache));

export const total = (members: MemberLoad[], cache: string | undefined, figure: (s: Share) => number) =>
  sum(members.map((m) => shareOf(m, cache)).map((s) => (s ? figure(s) : 0)));

interface Point {
  time: number;
  /** The rates are for a second, and null where there is no reading just before. */
  reads: number | null;
  writes: number | null;
  hitRatio: number | null;
  held: number;
  used: number;
}

export interface Trend {
  members: MemberLoad[];
  points: Point[];
}

const interval = 1000, longestPause = 10_000, kept = 5 * 60_000;

/** The cluster's trend outlasts its page, so that the charts are not empty on coming back. */
let clusterTrend: Trend | undefined;

function extend(trend: Trend | undefined, members: MemberLoad[], cache?: string): Trend {
  const time = performance.now(), elapsed = time - (trend?.points.at(-1)?.time ?? -Infinity);
  // Each member counts from its own start, so only those in both readings tell of the time between.
  const rate = (figure: (c: Share['counts']) => number) => elapsed > longestPause ? null : sum(members.map((m) => {
    const earlier = trend?.members.find((e) => e.id === m.id), before = earlier && shareOf(earlier, cache), now = shareOf(m, cache);
    return before && now ? (Math.max(figure(now.counts) - figure(before.counts), 0) * 1000) / elapsed : 0;
  }));
  const hits = rate((c) => c.hits), misses = rate((c) => c.misses), reads = hits === null ? null : hits + misses!;
  const point: Point = {
    time, reads, writes: rate((c) => c.stores + c.remove_hits + c.remove_misses), hitRatio: reads ? hits! / reads : null,
    held: total(members, cache, (s) => s.bytes), used: sum(members.map((m) => m.memory_used)),
  };
  return { members, points: [...(trend?.points.filter((p) => time - p.time < kept) ?? []), point] };
}

export function useTrend(cache?: string) {
  const resource = usePoll(async (signal): Promise<Trend> => {
    const members = await loadOf(cache === undefined ? [] : [cache], signal);
    return cache === undefined ? (clusterTrend = extend(clusterTrend, members)) : extend(resource.data, members, cache);
  }, [cache], interval);
  return resource;
}

/** off says why operations are not counted. ofCluster adds the memory of the processes. */
export function Charts({ points, off, ofCluster }: { points: Point[]; off?: ComponentChildren; ofCluster?: boolean }) {
  const times = points.map((p) => p.time);
  const series = (label: string, name: keyof Point) => ({ label, values: points.map((p) => p[name]) });
  return (
    <div class="charts">
      <Chart title="Operations a second" times={times} series={[series('Reads', 'reads'), series('Writes', 'writes')]} format={compact} note={off} />
      <Chart
        title="Hit ratio" times={times} series={[series('Reads that found an entry', 'hitRatio')]} format={percent} most={1}
        note={off || (points.every((p) => p.hitRatio === null) && 'Nothing has been read while this page was open.')}
      />
      <Chart title="Memory" times={times} series={[series('Entries', 'held'), ...(ofCluster ? [series('Processes', 'used')] : [])]} format={bytes} binary />
    </div>
  );
}
