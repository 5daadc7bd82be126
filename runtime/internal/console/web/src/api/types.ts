// The replies of the REST API, as far as the console reads them.

export type Permission = 'READ' | 'WRITE' | 'BULK_READ' | 'BULK_WRITE' | 'MONITOR' | 'CREATE' | 'ADMIN';

export interface Access {
  global: Permission[];
  caches: Record<string, Permission[]>;
}

export type Health = 'HEALTHY' | 'HEALTHY_REBALANCING' | 'DEGRADED' | 'FAILED';
export type FilesState = 'applied' | 'invalid' | 'held' | 'pending' | 'behind' | 'drift' | 'none';

export interface Transfer {
  degraded?: boolean;
  copies?: number;
  to_send?: number;
  keys_to_merge?: number;
}

/** All from revision on is missing for a member that did not answer. */
export interface Member {
  name: string;
  id: string;
  address: string;
  state: string;
  voter: boolean;
  leader: boolean;
  revision?: number;
  files?: FilesState;
  error?: string;
  failed?: Record<string, string>;
  caches?: Record<string, Transfer>;
  restart_required?: string[];
  version?: string;
  memory_used?: number;
  memory_limit?: number;
  memory_full?: string;
}

export interface ClusterStatus {
  cluster: string;
  node: string;
  quorum: boolean;
  revision: number;
  members: Member[];
  rebalancing_enabled: boolean;
  orphaned?: string[];
  overridden?: string[];
}

export interface Share {
  entries: number;
  bytes: number;
  counts: { hits: number; misses: number; stores: number; remove_hits: number; remove_misses: number };
}

export interface MemberLoad {
  name: string;
  id: string;
  total: Share;
  caches_with_statistics: number;
  caches: Record<string, Share>;
  memory_used: number;
}

export interface CacheSummary {
  name: string;
  type: string;
  health: Health;
  mode: string;
  aliases: string[];
  statistics: boolean;
  bounded: boolean;
  persistent: boolean;
  transactional: boolean;
  key_storage: string;
  value_storage: string;
  rebalancing_enabled: boolean;
}

export interface Segments {
  members: { name: string; live: boolean }[];
  owners: number[][];
  target?: number[][];
}

export interface Diagnostic {
  severity: 'error' | 'warning' | 'notice';
  message: string;
  /** These count from 1, and are 0 for a problem with no place. */
  line: number;
  column: number;
  code?: string;
  file?: string;
  hint?: string;
}

export interface Verdict {
  valid: boolean;
  diagnostics: Diagnostic[];
}

export interface Origin {
  name: string;
  type: string;
  template: boolean;
  parent?: string;
  source?: string;
  orphaned?: boolean;
  overridden?: boolean;
  volatile?: boolean;
}

export type Action = 'create' | 'live' | 'rebalance' | 'restart' | 'recreate' | 'remove';

export interface Setting {
  path: string;
  value: string;
  spelling?: string;
  from?: string;
  change: Action | '';
  mutable: boolean;
  choices?: string[];
  description?: string;
}

export interface Definition extends Origin {
  ancestors: string[];
  declaration: string;
  settings: Setting[];
}

export interface Difference {
  path: string;
  old: string;
  new: string;
}

export interface Step {
  cache: string;
  action: Action;
  settings: Difference[];
}

export interface Outcome {
  revision: number;
  changes: Step[];
}

export interface Revision {
  number: number;
  source: string;
  author: string;
  time: string;
  summary: string;
}

export interface Past extends Revision {
  changes: Step[];
  edits: { name: string; before: string; after: string }[];
}

export interface ConfigStatus {
  state: FilesState;
  error?: string;
  read_at?: string;
  diagnostics?: Diagnostic[];
  restart_required?: Difference[];
}
