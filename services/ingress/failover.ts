import { AbortReason } from '../../shared/protocol/parcels.ts';
import type { Client } from './client.ts';
import type { Route } from './route.ts';
import type { PoolLoad } from './worker-directory.ts';

const IDEMPOTENT = new Set(['GET', 'HEAD', 'OPTIONS', 'TRACE', 'PUT', 'DELETE']);
/** How long a request that lost its worker waits for another: time enough for a restarted one to be heard. */
const WAIT_MS = 1500;
const WAIT_FOR_STARTING_MS = 5000;
const LOOK_AGAIN_MS = 50;

/** Decides what becomes of a request that a worker did not answer. A healthy request has none. */
export class Failover {
  readonly #client: Client;
  readonly #route: Route;
  readonly #assign: (load: PoolLoad) => void;
  #since = 0;
  #tried: string[] = [];
  #mayHaveRun = false;
  #timer: NodeJS.Timeout | undefined;

  constructor(client: Client, route: Route, assign: (load: PoolLoad) => void) {
    this.#client = client;
    this.#route = route;
    this.#assign = assign;
  }

  /** Either assigns the request again or answers it. `from` is where it was. */
  recover(reason: number, from: PoolLoad): void {
    if (this.#since === 0 || reason === AbortReason.Lost) this.#since = performance.now();
    this.#tried.push(from.worker.id);
    if (reason === AbortReason.Refused) this.#place();
    else if (reason === AbortReason.Overloaded) this.#relieve(from);
    else if (this.#mayRunAgain()) this.#place();
    else this.#client.refuse(502, 'the worker did not answer');
  }

  cancel(): void {
    clearTimeout(this.#timer);
  }

  #mayRunAgain(): boolean {
    if (this.#mayHaveRun || !IDEMPOTENT.has(this.#client.head.method)) return false;
    this.#mayHaveRun = true;
    if (this.#route.budget.spend()) return true;
    this.#route.counters.retriesOverBudget++;
    return false;
  }

  /** Where every worker is overloaded, a second queue would only make the 503 slow. */
  #relieve(from: PoolLoad): void {
    const { dispatcher, pool, counters } = this.#route;
    const load = dispatcher.choose(pool.name, this.#tried);
    if (load && load.outstanding <= from.outstanding / 2) {
      this.#retry(load);
      return;
    }
    counters.shed.overloaded++;
    this.#client.refuse(503, 'the workers are overloaded');
  }

  #place(): void {
    const { dispatcher, pool } = this.#route;
    const load = dispatcher.choose(pool.name, this.#tried);
    if (load) {
      this.#retry(load);
    } else if (this.#worthWaiting()) {
      // A worker that lost a thread, or its connection, is as good as any by then.
      this.#tried = [];
      this.#timer = setTimeout(() => this.#place(), LOOK_AGAIN_MS);
    } else if (this.#mayHaveRun && dispatcher.connected) {
      this.#client.refuse(502, 'the worker did not answer, and no other could take the request');
    } else {
      shed(this.#client, this.#route);
    }
  }

  #worthWaiting(): boolean {
    const { dispatcher, pool } = this.#route;
    const merelyFull = !this.#mayHaveRun && dispatcher.workers.serves(pool.name);
    const patience = dispatcher.workers.anyStarting ? WAIT_FOR_STARTING_MS : WAIT_MS;
    return !merelyFull && performance.now() - this.#since < patience;
  }

  #retry(load: PoolLoad): void {
    this.#route.counters.retried[this.#mayHaveRun ? 'lost' : 'unstarted']++;
    this.#assign(load);
  }
}

/** Answers a request that no worker can take. */
export function shed(client: Client, { dispatcher, pool, counters }: Route): void {
  const serving = dispatcher.connected && dispatcher.workers.serves(pool.name);
  counters.shed[serving ? 'noRoom' : 'noWorker']++;
  client.refuse(503, serving ? 'no worker has room for the request' : 'no worker is serving');
}
