// Every request of the console goes through here.

/** A refusal by the server or, with the status 0, a request that got no answer. */
export class ApiError extends Error {
  constructor(readonly status: number, message: string) {
    super(message);
  }
}

/** What precedes /console/, which is a path only behind a proxy. */
const prefix = new URL('..', location.href).pathname.slice(0, -1);
let restPath = '/rest/v2';

export function setRestPath(path: string) {
  restPath = path.split('/').map(encodeURIComponent).join('/');
}

function fill(parts: TemplateStringsArray, values: (string | number | boolean)[]): string {
  return parts.reduce((url, part, i) => {
    const value = String(values[i - 1]);
    // A browser resolves these however they are escaped, and the request would then name something else.
    if (!url.includes('?') && ['', '.', '..'].includes(value)) throw new Error(`A browser cannot put the name “${value}” in a path.`);
    return url + encodeURIComponent(value) + part;
  });
}

/** Tags for the paths of the two APIs. They escape each value. */
export const rest = (parts: TemplateStringsArray, ...values: (string | number | boolean)[]) => prefix + restPath + fill(parts, values);
export const own = (parts: TemplateStringsArray, ...values: (string | number | boolean)[]) => prefix + '/gridform/v1' + fill(parts, values);

export interface Session {
  token: string;
  user: string;
}

const storageKey = 'gridform.session';
let session: Session | null = null;
const watchers = new Set<() => void>();

// The tab keeps the session across a reload. A browser that blocks storage only loses that.
try {
  session = JSON.parse(sessionStorage.getItem(storageKey) ?? 'null');
} catch {}

export const currentSession = () => session;

export function setSession(next: Session | null) {
  session = next;
  try {
    sessionStorage.setItem(storageKey, JSON.stringify(next));
  } catch {}
}

/** Calls watcher when the server asks for a login, until the returned function is called. */
export function onLoginNeeded(watcher: () => void) {
  watchers.add(watcher);
  return () => void watchers.delete(watcher);
}

export interface Options {
  body?: BodyInit;
  headers?: Record<string, string>;
  signal?: AbortSignal;
  /** Set on a login, whose 401 is only an error. */
  anonymous?: boolean;
}

export async function call(method: string, url: string, { body, headers, signal, anonymous }: Options = {}): Promise<Response> {
  const sent = anonymous ? null : session;
  const all = { 'X-Requested-With': 'gridform-console', ...(sent && { Authorization: `Session ${sent.token}` }), ...headers };
  let response: Response;
  try {
    response = await fetch(url, { method, body, headers: all, signal, cache: 'no-store', redirect: 'error' });
  } catch {
    throw new ApiError(0, method === 'GET' ? 'The node does not answer.' : 'The node did not answer, so the outcome is unknown.');
  }
  if (response.ok || response.status === 304) return response;
  if (response.status === 401 && !anonymous && sent === session) {
    setSession(null);
    watchers.forEach((watcher) => watcher());
  }
  throw new ApiError(response.status, (await response.text()).trim() || `${response.status} ${response.statusText}`);
}

export const json = async <T>(method: string, url: string, options?: Options): Promise<T> => (await call(method, url, options)).json();
export const get = <T>(url: string, signal?: AbortSignal) => json<T>('GET', url, { signal });
export const text = async (method: string, url: string, options?: Options) => (await call(method, url, options)).text();

export const isStatus = (error: unknown, status: number) => error instanceof ApiError && error.status === status;
export const asError = (thrown: unknown) => (thrown instanceof Error ? thrown : new Error(String(thrown)));
