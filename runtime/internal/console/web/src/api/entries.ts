import { bytesToHex, hexToBytes, utf8ToBytes } from '@noble/hashes/utils.js';
import { call, get, own, rest } from './http';

export interface Listed {
  id: string;
  key: string;
  value: string;
  size: number;
  expires: number;
}

export interface Listing {
  entries: Listed[];
  complete: boolean;
  searched: number;
}

/** A key always travels in hex, so that no browser or proxy can take a part of it for the path's own. */
export interface Key {
  hex: string;
  type: string;
  label: string;
}

export const keyFormats = {
  Text: 'text/plain',
  Hex: 'application/unknown',
  JSON: 'application/json',
  Integer: 'application/x-java-object; type=java.lang.Integer',
  Long: 'application/x-java-object; type=java.lang.Long',
};
export type KeyFormat = keyof typeof keyFormats;

export const valueFormats = ['Text', 'JSON', 'Hex'] as const;
export type ValueFormat = (typeof valueFormats)[number];

function fromHex(text: string) {
  try {
    return hexToBytes(text.replace(/\s/g, '').replace(/^0x/i, ''));
  } catch {
    throw new Error('Hex must be pairs of the digits 0 to 9 and a to f.');
  }
}

export const listedKey = (e: Listed): Key => ({ hex: e.id, type: keyFormats.Hex, label: e.key });

export function typedKey(text: string, format: KeyFormat): Key {
  const hex = bytesToHex(format === 'Hex' ? fromHex(text) : utf8ToBytes(text));
  if (hex === '') throw new Error('The key is empty.');
  return { hex, type: keyFormats[format], label: text };
}

/** The times are seconds as typed: '' is the cache's setting, and -1 is never. */
export interface Draft {
  text: string;
  format: ValueFormat;
  lifespan: string;
  maxIdle: string;
  /** The media type of the bytes that Hex gives. With none, they are stored as they are. */
  hexType?: string;
}

export interface Entry {
  bytes: Uint8Array<ArrayBuffer>;
  etag: string;
  /** It is null for a value that is too large to edit. */
  draft: Draft | null;
}

export const mostEdited = 256 << 10;

const send = (method: string, cache: string, key: Key, headers?: Record<string, string>, body?: BodyInit, signal?: AbortSignal) =>
  call(method, rest`/caches/${cache}/${key.hex}`, { headers: { 'Key-Content-Type': `${key.type}; encoding=hex`, ...headers }, body, signal });

export const listEntries = (cache: string, contains: string, limit: number, signal: AbortSignal) =>
  get<Listing>(own`/caches/${cache}/entries?limit=${limit}&contains=${contains}`, signal);

/** Returns null unless the bytes are text that would come back from a text area just the same. */
function editable(bytes: Uint8Array, contentType: string): string | null {
  try {
    const text = new TextDecoder(/charset=([\w-]+)/i.exec(contentType)?.[1], { fatal: true, ignoreBOM: true }).decode(bytes);
    return /[^\P{Cc}\n\t]/u.test(text) ? null : text;
  } catch {
    return null;
  }
}

export async function readEntry(cache: string, key: Key, signal?: AbortSignal): Promise<Entry> {
  const response = await send('GET', cache, key, {}, undefined, signal);
  const header = (name: string) => response.headers.get(name);
  const bytes = new Uint8Array(await response.arrayBuffer()), type = header('Content-Type') ?? '', etag = header('ETag') ?? '';
  if (bytes.length > mostEdited) return { bytes, etag, draft: null };
  const text = editable(bytes, type);
  const format = text === null ? 'Hex' : type.startsWith('application/json') ? 'JSON' : 'Text';
  const expiry = { lifespan: header('timeToLiveSeconds') ?? '-1', maxIdle: header('maxIdleTimeSeconds') ?? '-1' };
  return { bytes, etag, draft: { text: text ?? bytesToHex(bytes).replace(/..(?!$)/g, '$& '), format, ...expiry, hexType: text === null ? type : undefined } };
}

/** With no etag it only adds, and with one it replaces only that version. */
export function writeEntry(cache: string, key: Key, draft: Draft, etag?: string) {
  const type = { Text: 'text/plain', JSON: 'application/json', Hex: draft.hexType }[draft.format];
  const headers: Record<string, string> = {
    ...(type && { 'Content-Type': type }),
    ...(draft.lifespan && { timeToLiveSeconds: draft.lifespan }),
    ...(draft.maxIdle && { maxIdleTimeSeconds: draft.maxIdle }),
    ...(etag !== undefined && { 'If-Match': etag }),
  };
  return send(etag === undefined ? 'POST' : 'PUT', cache, key, headers, draft.format === 'Hex' ? new Uint8Array(fromHex(draft.text)) : draft.text);
}

export const removeEntry = (cache: string, key: Key) => send('DELETE', cache, key);
