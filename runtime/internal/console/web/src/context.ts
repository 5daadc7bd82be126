import { createContext } from 'preact';
import { useContext } from 'preact/hooks';
import type { ClusterStatus, Permission } from './api/types';
import { usePoll, type Load, type Resource } from './ui/hooks';

/** What every page has from the shell around it. */
export interface App {
  /** Reports whether the user has a permission on a cache, or on the container. The server checks it again. */
  may(permission: Permission, cache?: string): boolean;
  /** It has no data for a user who lacks MONITOR. */
  status: Resource<ClusterStatus>;
  /** Changes with each revision, and with each change that this console makes. */
  generation: string;
  /** Tells the user of a change that was made, and has the page load its data again. */
  done(message: string): void;
}

export const AppContext = createContext<App>(null!);
export const useApp = () => useContext(AppContext);

/** Is usePoll, and also loads again whenever the configuration changes. */
export function useResource<T>(load: Load<T> | null, key: unknown[], every = 0): Resource<T> {
  return usePoll(load, key, every, useApp().generation);
}
