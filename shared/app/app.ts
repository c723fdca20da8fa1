import type { Phases } from '../lifecycle/phases.ts';
import type { ActorDefinition } from './actor.ts';
import type { AppenderDefinition } from './appender.ts';
import { brand, checkList, hasBrand } from './brand.ts';
import type { Endpoint } from './endpoint.ts';
import type { Users } from './users.ts';
import type { ValveDefinition } from './valve.ts';

/** Gives null or undefined for a key that it does not have. */
export type RewriteMap = (key: string) => string | null | undefined;

export interface AppOptions {
  /** In any order: the most specific url that matches a path serves it. */
  endpoints?: readonly Endpoint[];
  /** The valves that penstock.yaml may name. That file says which run, and in what order. */
  valves?: readonly ValveDefinition[];
  /** The actors that can be called, besides those that valves bring. */
  actors?: readonly ActorDefinition[];
  /** The appenders that penstock.yaml may name as a `type`. They run in the log sink. */
  appenders?: readonly AppenderDefinition[];
  /** Functions that rewrite rules can use as maps, by name. */
  rewriteMaps?: Readonly<Record<string, RewriteMap>>;
  /** Where the auth valve looks users up. */
  users?: Users;
  /** Registers handlers for the cluster's phases. It runs once in every thread of a worker. */
  lifecycle?: (phases: Phases) => unknown;
}

/** What `defineApp` makes. */
export interface App {
  readonly endpoints: readonly Endpoint[];
  readonly valves: readonly ValveDefinition[];
  readonly actors: readonly ActorDefinition[];
  readonly appenders: readonly AppenderDefinition[];
  readonly rewriteMaps: Readonly<Record<string, RewriteMap>>;
  readonly users: Users | undefined;
  readonly lifecycle: AppOptions['lifecycle'];
}

/**
 * @example
 * export default defineApp({ endpoints: [endpoint({ method: 'GET', url: '/', process: () => ({ ok: true }) })] });
 */
export function defineApp(options: AppOptions): App {
  const {
    endpoints = [],
    valves = [],
    actors = [],
    appenders = [],
    rewriteMaps = {},
    users,
    lifecycle,
    ...others
  } = options;
  const [unknown] = Object.keys(others);
  if (unknown !== undefined) throw new TypeError(`defineApp has the unknown key '${unknown}'`);
  checkList(endpoints, 'endpoint', 'endpoint()', 'defineApp');
  checkList(valves, 'valve', 'defineValve()', 'defineApp');
  checkList(actors, 'actor', 'defineActor()', 'defineApp');
  checkList(appenders, 'appender', 'defineAppender()', 'defineApp');
  for (const [name, map] of Object.entries<unknown>(rewriteMaps)) {
    if (typeof map !== 'function') throw new TypeError(`rewriteMaps.${name} of defineApp must be a function`);
  }
  const app: App = { endpoints, valves, actors, appenders, rewriteMaps, users, lifecycle };
  brand(app, 'app');
  return app;
}

export function isApp(value: unknown): value is App {
  return hasBrand(value, 'app');
}
