import type { ComponentChildren } from 'preact';
import type { Health } from '../api/types';
import { fromNow } from './format';

/** Control characters, those that turn or hide text, and spaces at either end. */
const unseen = /([\p{Cc}\u00ad\u200b\u200e\u200f\u2028-\u202e\u2060-\u2069\ufeff]|^ | $)/u;
const signs: Record<string, string> = { '\n': '\\n', '\r': '\\r', '\t': '\\t', ' ': '␣' };

/** Shows a user's text on one line, so that what cannot be seen neither hides nor disturbs what is around it. */
export function Name({ children }: { children: string }) {
  const sign = (c: string) => signs[c] ?? `\\u${c.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return <bdi class="name">{children.split(unseen).map((part, i) => (i % 2 ? <span class="unseen">{sign(part)}</span> : part))}</bdi>;
}

export type Tone = 'good' | 'warn' | 'bad' | 'info' | 'plain';

export function Badge({ tone = 'plain', dot, title, children }: { tone?: Tone; dot?: boolean; title?: string; children: ComponentChildren }) {
  return <span class={`badge ${tone}${dot ? ' dot' : ''}`} title={title}>{children}</span>;
}

export const healths: Record<Health, [label: string, tone: Tone]> = {
  HEALTHY: ['Healthy', 'good'], HEALTHY_REBALANCING: ['Rebalancing', 'info'], DEGRADED: ['Degraded', 'bad'], FAILED: ['Failed', 'bad'],
};

export const HealthBadge = ({ health }: { health: Health }) => <Badge tone={healths[health][1]} dot>{healths[health][0]}</Badge>;

export function When({ time }: { time: string | number }) {
  const date = new Date(time);
  return Number.isNaN(date.getTime()) ? <>far in the future</> : <time dateTime={date.toISOString()} title={date.toLocaleString()}>{fromNow(date.getTime())}</time>;
}

export const Muted = ({ children }: { children: ComponentChildren }) => <span class="muted">{children}</span>;

const sources: Record<string, string> = { files: 'Files', rest: 'REST', hotrod: 'Hot Rod', memcached: 'memcached', go: 'Go' };

/** Names the way by which a definition or a revision came. */
export const sourceName = (source?: string) => (source ? (sources[source] ?? source) : 'Built in');
