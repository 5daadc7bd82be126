// The console is in English, and so are its numbers.
const whole = new Intl.NumberFormat('en', { maximumFractionDigits: 0 });
const short = new Intl.NumberFormat('en', { notation: 'compact', maximumSignificantDigits: 3 });
const relative = new Intl.RelativeTimeFormat('en');

export const count = (n: number | bigint) => whole.format(n);
export const compact = (n: number) => short.format(n < 10 ? Math.round(n * 10) / 10 : n);
export const percent = (ratio: number) => `${Math.round(ratio * 1000) / 10}%`;
export const plural = (n: number, one: string, many = one + 's') => `${count(n)} ${n === 1 ? one : many}`;
export const sum = (numbers: number[]) => numbers.reduce((a, b) => a + b, 0);

export function bytes(n: number): string {
  const power = Math.min(Math.floor(Math.log2(Math.max(n, 1)) / 10), 4), scaled = n / 1024 ** power;
  return `${power > 0 && scaled < 10 ? Math.round(scaled * 10) / 10 : Math.round(scaled)} ${['B', 'KiB', 'MiB', 'GiB', 'TiB'][power]}`;
}

/** Writes milliseconds as a configuration would, in the largest unit that divides them. */
export function duration(ms: number): string {
  const units = [['d', 86_400_000], ['h', 3_600_000], ['m', 60_000], ['s', 1000]] as const;
  const [unit, size] = units.find(([, size]) => ms % size === 0) ?? ['ms', 1];
  return `${ms / size}${unit}`;
}

/** Words a time, in milliseconds, such as "3 minutes ago" or "in 2 days". */
export function fromNow(time: number): string {
  const seconds = (time - Date.now()) / 1000;
  if (seconds <= 0 && seconds > -45) return 'just now';
  const units = [['year', 31_536_000], ['day', 86_400], ['hour', 3600], ['minute', 60]] as const;
  const [unit, size] = units.find(([, size]) => Math.abs(seconds) >= size) ?? ['second', 1];
  return relative.format(Math.round(seconds / size), unit);
}

/** Makes "Distributed" of "distributed-cache". */
export const typeName = (type: string) => type.replace(/-cache.*/, '').replace(/^./, (c) => c.toUpperCase());

export const matches = (text: string, filter: string) => text.toLowerCase().includes(filter.trim().toLowerCase());

/** Reads a field that a user has named, and that may so be called "constructor". */
export const field = <T>(record: Record<string, T> | undefined, name: string) => (record && Object.hasOwn(record, name) ? record[name] : undefined);

/** Names the first few of many. */
export const some = (names: string[], most = 5) => names.slice(0, most).join(', ') + (names.length > most ? ` and ${count(names.length - most)} more` : '');
