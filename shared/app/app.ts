import type { Phases } from '../lifecycle/phases.ts';
import { brand, hasBrand } from './brand.ts';
import type { Endpoint } from './endpoint.ts';
import type { ValveDefinition } from './valve.ts';

export interface AppOptions {
  /** In any order: the most specific url that matches a path serves it. */
  endpoints?: readonly Endpoint[];
  /** The valves that penstock.yaml may name. That file says which run, and in what order. */
  valves?: readonly ValveDefinition[];
  /** Registers handlers for the cluster's phases. It runs once in every thread. */
  lifecycle?: (phases: Phases) => unknown;
}

/** What `defineApp` makes. */
export interface App {
  readonly endpoints: readonly Endpoint[];
  readonly valves: readonly ValveDefinition[];
  readonly lifecycle: AppOptions['lifecycle'];
}

/**
 * @example
 * export default defineApp({ endpoints: [endpoint({ method: 'GET', url: '/', process: () => ({ ok: true }) })] });
 */
export function defineApp({ endpoints = [], valves = [], lifecycle, ...others }: AppOptions): App {
  const [unknown] = Object.keys(others);
  if (unknown !== undefined) throw new TypeError(`defineApp has the unknown key '${unknown}'`);
  checkList(endpoints, 'endpoint', 'endpoint()');
  checkList(valves, 'valve', 'defineValve()');
  const app: App = { endpoints, valves, lifecycle };
  brand(app, 'app');
  return app;
}

export function isApp(value: unknown): value is App {
  return hasBrand(value, 'app');
}

function checkList(list: unknown, kind: 'endpoint' | 'valve', maker: string): void {
  if (!Array.isArray(list)) throw new TypeError(`the ${kind}s of defineApp must be an array`);
  const at = list.findIndex((item) => !hasBrand(item, kind));
  if (at >= 0) throw new TypeError(`${kind}s[${at}] of defineApp was not made by ${maker}`);
}
