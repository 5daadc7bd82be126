import { md5 } from '@noble/hashes/legacy.js';
import { sha256 } from '@noble/hashes/sha2.js';
import { bytesToHex, randomBytes, utf8ToBytes } from '@noble/hashes/utils.js';
import { call, json, own, setRestPath, setSession, type Session } from './http';

export interface LoginOptions {
  login: boolean;
  challenges: string[];
  certificate: boolean;
  api: string;
}

export async function loginOptions(signal?: AbortSignal): Promise<LoginOptions> {
  const options = await json<LoginOptions>('GET', own`/session`, { signal, anonymous: true });
  setRestPath(options.api);
  return options;
}

/** Returns the strongest challenge of a scheme, if that is on offer. */
export const offer = (options: LoginOptions, scheme: string) => options.challenges.find((c) => c.startsWith(scheme + ' '));

/** A header takes only bytes, each as one character. */
const asBytes = (text: string) => Array.from(utf8ToBytes(text), (b) => String.fromCharCode(b)).join('');

/** Answers a challenge as RFC 7616 says. The browser's own hashes exist only on the pages that have no need of Digest. */
function digest(challenge: string, user: string, password: string, uri: string): string {
  const directive = (name: string) => (new RegExp(`[ ,]${name}="((?:[^"\\\\]|\\\\.)*)"`).exec(challenge)?.[1] ?? '').replace(/\\(.)/g, '$1');
  const [algorithm, hash] = challenge.includes(', algorithm=SHA-256,') ? ['SHA-256', sha256] : ['MD5', md5];
  const sum = (...parts: string[]) => bytesToHex(hash(utf8ToBytes(parts.join(':'))));
  const realm = directive('realm'), nonce = directive('nonce'), cnonce = bytesToHex(randomBytes(16)), count = '00000001';
  const response = sum(sum(user, realm, password), nonce, count, cnonce, 'auth', sum('POST', uri));
  const quoted = Object.entries({ username: user, realm, nonce, cnonce, uri, response }).map(([name, value]) => `${name}="${value.replace(/["\\]/g, '\\$&')}"`);
  return asBytes(`Digest ${quoted.join(', ')}, nc=${count}, qop=auth, algorithm=${algorithm}`);
}

async function begin(authorization?: string) {
  setSession(await json<Session>('POST', own`/session`, { anonymous: true, headers: authorization ? { Authorization: authorization } : {} }));
}

/** Sends the password itself only where nobody can overhear it, or where the realm takes nothing else. */
export async function logInByPassword(user: string, password: string) {
  const options = await loginOptions(); // for a fresh nonce
  const challenge = offer(options, 'Digest');
  if (challenge && !(isSecureContext && offer(options, 'Basic'))) return begin(digest(challenge, user, password, '/gridform/v1/session'));
  return begin('Basic ' + btoa(asBytes(`${user}:${password}`)));
}

export const logInByToken = (token: string) => begin('Bearer ' + asBytes(token.trim()));
export const logInByCertificate = () => begin();

/** Forgets the session even if the node cannot be told. */
export async function logOut() {
  await call('DELETE', own`/session`, { signal: AbortSignal.timeout(3000) }).catch(() => {});
  setSession(null);
}
