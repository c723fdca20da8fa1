import type { Config, PoolSettings } from '../../shared/config/config.ts';
import { poolSelector } from '../../shared/config/pool-selector.ts';
import type { Counters } from './counters.ts';
import type { Dispatcher } from './dispatcher.ts';
import { RetryBudget } from './retry-budget.ts';
import type { Allowance } from './upload.ts';

/** What outlasts a reload. */
export interface Facilities {
  readonly dispatcher: Dispatcher;
  readonly counters: Counters;
  readonly partialBodies: Allowance;
}

/** What the requests of one pool share. A request keeps its route over a reload. */
export interface Route extends Facilities {
  readonly pool: PoolSettings;
  readonly maxBodySize: number;
  readonly budget: RetryBudget;
}

export type Router = (target: string) => Route;

export function routerFor(config: Config, facilities: Facilities): Router {
  const selectPool = poolSelector(config);
  const maxBodySize = config.limits.maxBodySize < 0 ? Infinity : config.limits.maxBodySize;
  const routes = new Map<PoolSettings, Route>();
  return (target) => {
    const pool = selectPool(target);
    let route = routes.get(pool);
    if (!route)
      routes.set(pool, (route = { ...facilities, pool, maxBodySize, budget: new RetryBudget(pool.maxRequests) }));
    return route;
  };
}
