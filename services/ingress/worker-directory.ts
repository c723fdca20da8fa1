import { Roster } from '../../shared/cluster/roster.ts';
import { Component } from '../../shared/lifecycle/component.ts';
import { RUNNING } from '../../shared/lifecycle/phases.ts';
import type { Heartbeat } from '../../shared/protocol/control.ts';

const CLOCK_SAMPLES = 20;

export interface KnownWorker {
  readonly id: string;
  /** Its clock minus ours, so that deadlines hold between machines whose clocks differ. */
  clockOffset: number;
  clockSamples: number[];
  /** False from when NATS returns a message for it, until it is heard again. */
  reachable: boolean;
  readonly loads: Map<string, PoolLoad>;
}

/** What this ingress has outstanding in one pool of one worker. */
export interface PoolLoad {
  readonly worker: KnownWorker;
  readonly pool: string;
  capacity: number;
  outstanding: number;
}

/** The workers that this ingress hears, and how busy it keeps each. */
export class WorkerDirectory extends Component {
  readonly #roster: Roster;
  readonly #workers = new Map<string, KnownWorker>();
  #serving = new Map<string, PoolLoad[]>();
  #turn = 0;

  constructor(onGone: (worker: string) => void) {
    super('workers');
    this.#roster = this.add(
      new Roster(({ id }) => {
        this.#workers.delete(id);
        this.#index();
        onGone(id);
      }),
    );
    this.#roster.on('periodic', () => this.#index());
  }

  get anyServing(): boolean {
    return this.#serving.size > 0;
  }

  get anyStarting(): boolean {
    return this.#roster.members.some(({ id, completed, failure }) => {
      return completed < RUNNING.index && !failure && this.#workers.get(id)?.reachable;
    });
  }

  /** Those that hold requests of this ingress. */
  get busy(): KnownWorker[] {
    return [...this.#workers.values()].filter(({ loads }) => [...loads.values()].some((load) => load.outstanding > 0));
  }

  serves(pool: string): boolean {
    return this.#serving.has(pool);
  }

  hasRoom(pool: string): boolean {
    return this.#serving.get(pool)?.some(hasRoom) ?? false;
  }

  /** Returns whether the worker was taking requests until now. */
  markUnreachable(id: string): boolean {
    const worker = this.#workers.get(id);
    if (!worker?.reachable) return false;
    worker.reachable = false;
    this.#index();
    return [...worker.loads.values()].some(({ capacity }) => capacity > 0);
  }

  hear(heartbeat: Heartbeat): void {
    this.#update(heartbeat);
    this.#roster.hear(heartbeat);
    this.#index();
  }

  /** Of the workers with room in `pool`, the one with the least outstanding. Equals take turns. */
  leastLoaded(pool: string, avoid?: readonly string[]): PoolLoad | undefined {
    const loads = this.#serving.get(pool) ?? [];
    const first = this.#turn++;
    let best: PoolLoad | undefined;
    for (let offset = 0; offset < loads.length; offset++) {
      const load = loads[(first + offset) % loads.length];
      if (!load || !hasRoom(load) || avoid?.includes(load.worker.id)) continue;
      if (!best || load.outstanding < best.outstanding) best = load;
    }
    return best;
  }

  #update({ id, clock, pools }: Heartbeat): void {
    const worker: KnownWorker = this.#workers.get(id) ?? {
      id,
      clockOffset: 0,
      clockSamples: [],
      reachable: true,
      loads: new Map(),
    };
    worker.reachable = true;
    this.#workers.set(id, worker);
    // Time on the way only ever makes a sample too small, so the largest is the best.
    worker.clockSamples = [...worker.clockSamples, clock - Date.now()].slice(-CLOCK_SAMPLES);
    worker.clockOffset = Math.max(...worker.clockSamples);
    for (const load of worker.loads.values()) load.capacity = 0;
    for (const { name, capacity } of pools) {
      const load = worker.loads.get(name) ?? { worker, pool: name, capacity, outstanding: 0 };
      load.capacity = capacity;
      worker.loads.set(name, load);
    }
  }

  /** A quiet worker may be frozen, or merely late: it serves only the pools that nobody else does. */
  #index(): void {
    const reachable = [...this.#workers.values()].filter((worker) => worker.reachable);
    const punctual = reachable.filter(({ id }) => !this.#roster.isQuiet(id));
    this.#serving = new Map([...loadsByPool(reachable), ...loadsByPool(punctual)]);
  }
}

function hasRoom({ outstanding, capacity }: PoolLoad): boolean {
  return outstanding < capacity;
}

function loadsByPool(workers: KnownWorker[]): Map<string, PoolLoad[]> {
  const pools = new Map<string, PoolLoad[]>();
  for (const [pool, load] of workers.flatMap(({ loads }) => [...loads])) {
    if (load.capacity > 0) pools.set(pool, [...(pools.get(pool) ?? []), load]);
  }
  return pools;
}
