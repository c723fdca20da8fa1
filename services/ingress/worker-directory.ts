import { Roster } from '../../shared/cluster/roster.ts';
import { Component } from '../../shared/lifecycle/component.ts';
import type { Heartbeat } from '../../shared/protocol/control.ts';

const CLOCK_SAMPLES = 20;

export interface KnownWorker {
  readonly id: string;
  /** Its clock minus ours, so that deadlines hold between machines whose clocks differ. */
  clockOffset: number;
  clockSamples: number[];
  readonly loads: Map<string, PoolLoad>;
}

/** What this ingress has outstanding in one pool of one worker. */
export interface PoolLoad {
  readonly worker: KnownWorker;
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
  }

  get anyServing(): boolean {
    return this.#serving.size > 0;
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
      if (!load || load.outstanding >= load.capacity || avoid?.includes(load.worker.id)) continue;
      if (!best || load.outstanding < best.outstanding) best = load;
    }
    return best;
  }

  #update({ id, clock, pools }: Heartbeat): void {
    const worker: KnownWorker = this.#workers.get(id) ?? { id, clockOffset: 0, clockSamples: [], loads: new Map() };
    this.#workers.set(id, worker);
    // Time on the way only ever makes a sample too small, so the largest is the best.
    worker.clockSamples = [...worker.clockSamples, clock - Date.now()].slice(-CLOCK_SAMPLES);
    worker.clockOffset = Math.max(...worker.clockSamples);
    for (const load of worker.loads.values()) load.capacity = 0;
    for (const { name, capacity } of pools) {
      const load = worker.loads.get(name) ?? { worker, capacity, outstanding: 0 };
      load.capacity = capacity;
      worker.loads.set(name, load);
    }
  }

  #index(): void {
    this.#serving = new Map();
    for (const worker of this.#workers.values()) {
      for (const [pool, load] of worker.loads) {
        if (load.capacity > 0) this.#serving.set(pool, [...(this.#serving.get(pool) ?? []), load]);
      }
    }
  }
}
