import type { LoggingSettings } from '../logging/settings.ts';
import type { ValveScope } from './valve-scope.ts';

export const DEFAULT_MAX_HEAP = 512 * 2 ** 20;

/** -1 is unlimited. */
export interface Limits {
  maxParameterCount: number;
  maxPartCount: number;
  maxPartHeaderSize: number;
  maxBodySize: number;
}

export interface PoolSettings {
  name: string;
  /** Exact paths, or prefixes that end in `/*`. Empty for the default pool. */
  paths: string[];
  threads: number;
  /** Milliseconds from a request's arrival to the start of its response. */
  timeout: number;
  /** How many requests one worker holds in this pool at most, running or waiting. */
  maxRequests: number;
  /** How long requests may wait for a thread before a line that gets no shorter counts as overload. */
  maxQueueTime: number;
  /** Of each thread's old generation. */
  maxHeap: number;
}

export interface ActorSettings {
  /** How many threads of each worker hold actors. */
  threads: number;
  /** How long an actor stays awake without a call. */
  idleTimeout: number;
  /** In one thread. */
  maxActivations: number;
  /** How many unanswered calls one actor holds. */
  mailboxSize: number;
  /** Of one actor's encoded state and reminders. */
  maxStateSize: number;
  /** How long a caller waits, retries included, and how long a method may run. */
  callTimeout: number;
  /** Of each thread's old generation. */
  maxHeap: number;
}

export interface ValveSettings {
  name: string;
  /** Checked by the valve itself; undefined where the entry is a bare name. */
  options: unknown;
  /** The `paths` and `hosts` beside its name. */
  scope?: ValveScope;
}

/** penstock.yaml, checked, with defaults filled in. Durations are milliseconds, and sizes are bytes. */
export interface Config {
  /** The absolute path of the folder at which relative paths start. */
  folder: string;
  /** The absolute path of the application module. */
  app: string;
  limits: Limits;
  /** Whether `%2F` in a path is accepted. */
  allowEncodedSlash: boolean;
  /** How long one stage's handlers may take in a member. */
  phaseTimeout: number;
  /** In the file's order. One is named `default`. */
  pools: PoolSettings[];
  valves: ValveSettings[];
  actors: ActorSettings;
  logging: LoggingSettings;
  /** The text of a file that the configuration names. Members get it from the snapshot, not from their disk. */
  readFile(name: string): string;
  /** `file:line` of the setting at `path`, such as `['valves', 2]`, for messages. */
  locate(path: readonly PropertyKey[]): string;
}

export type Section = 'app' | 'limits' | 'pools' | 'valves' | 'logging';

export const SECTIONS: readonly Section[] = ['app', 'limits', 'pools', 'valves', 'logging'];
