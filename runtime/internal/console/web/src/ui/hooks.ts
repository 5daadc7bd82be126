import { useEffect, useRef, useState } from 'preact/hooks';
import { ApiError, asError } from '../api/http';

export type Load<T> = (signal: AbortSignal) => Promise<T>;

/** It has both data and an error if a later load has failed. */
export interface Resource<T> {
  data?: T;
  error?: Error;
  reload(): void;
}

const patience = 30_000, retryAfter = 3000;

const isPassing = (error: Error) => error instanceof ApiError && (error.status === 0 || error.status >= 500);

/**
 * Loads something, and again every so many milliseconds while the tab is seen. A new key names another
 * thing, so the data goes at once. With a new version it stays until the next arrives.
 */
export function usePoll<T>(load: Load<T> | null, key: unknown[], every = 0, version = ''): Resource<T> {
  const id = JSON.stringify([!!load, key]);
  const [state, setState] = useState<{ id?: string; data?: T; error?: Error }>({});
  const [reloads, setReloads] = useState(0);
  const latest = useRef(load);
  latest.current = load;

  useEffect(() => {
    const stop = new AbortController();
    let timer = 0;
    const whenSeen = () => (document.hidden ? document.addEventListener('visibilitychange', whenSeen, { once: true, signal: stop.signal }) : void run());
    const run = async () => {
      let pause = every;
      try {
        const data = await latest.current?.(AbortSignal.any([stop.signal, AbortSignal.timeout(patience)]));
        if (!stop.signal.aborted) setState({ id, data });
      } catch (thrown) {
        const error = asError(thrown);
        if (!stop.signal.aborted) setState((old) => ({ id, data: old.id === id && isPassing(error) ? old.data : undefined, error }));
        if (isPassing(error)) pause = Math.min(every || retryAfter, retryAfter);
      }
      if (pause > 0 && !stop.signal.aborted) timer = setTimeout(whenSeen, pause);
    };
    if (load) void run();
    return () => {
      stop.abort();
      clearTimeout(timer);
    };
  }, [id, every, version, reloads]);

  return { ...(state.id === id && state), reload: () => setReloads((n) => n + 1) };
}

/** Returns value once it has stayed the same for a moment. */
export function useSettled<T>(value: T, pause = 250): T {
  const [settled, setSettled] = useState(value);
  useEffect(() => {
    const timer = setTimeout(() => setSettled(value), pause);
    return () => clearTimeout(timer);
  }, [value, pause]);
  return settled;
}

/** Runs one change at a time, and keeps its error. */
export function useAction() {
  const [state, setState] = useState<{ busy: boolean; error?: Error }>({ busy: false });
  const running = useRef(false);
  const run = async (action: () => Promise<unknown>) => {
    if (running.current) return;
    running.current = true;
    setState({ busy: true });
    try {
      await action();
      setState({ busy: false });
    } catch (thrown) {
      setState({ busy: false, error: asError(thrown) });
    }
    running.current = false;
  };
  return { ...state, run };
}

/** Makes the browser ask before it closes a tab with text that has not been saved. */
export function useUnsaved(unsaved: boolean) {
  useEffect(() => {
    const ask = (e: Event) => unsaved && e.preventDefault();
    addEventListener('beforeunload', ask);
    return () => removeEventListener('beforeunload', ask);
  }, [unsaved]);
}

const drafts = new Map<string, unknown>();
let author: string | undefined;

/** Drops the drafts if they are another user's. */
export function keepDraftsFor(user: string) {
  if (user !== author) drafts.clear();
  author = user;
}

/** Is useState for a text that should outlast a visit to another page, or its author's next login. */
export function useDraft<T>(name: string): [T | undefined, (next: T | undefined) => void] {
  const [, redraw] = useState(0);
  useUnsaved(drafts.get(name) !== undefined);
  return [drafts.get(name) as T | undefined, (next) => {
    drafts.set(name, next);
    redraw((n) => n + 1);
  }];
}
