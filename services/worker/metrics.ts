import { isCumulative, reading, readingsBy, Tally, type Reading } from '../../shared/telemetry/metrics/readings.ts';
import type { Generation } from './generation.ts';

/** What stands for the pool of the threads that hold actors. */
const ACTOR_THREADS = '(actors)';

/** A worker's figures over all its generations, so that a reload sets no counter back. */
export class WorkerMetrics {
  readonly #live = new Set<Generation>();
  readonly #ended = new Tally();

  get readings(): Reading[] {
    return new Tally().add(this.#ended.readings).add([...this.#live].flatMap(measure)).readings;
  }

  follow(generation: Generation): void {
    this.#live.add(generation);
    generation.on('after_destroy', () => {
      if (this.#live.delete(generation)) this.#ended.add(measure(generation).filter(isCumulative));
    });
  }
}

function measure({ pools, actors }: Generation): Reading[] {
  const ofPools = [...pools].flatMap(([name, { counts }]) => [
    reading('penstock.pool.queue_depth', counts.waiting, name),
    reading('penstock.pool.running_requests', counts.running, name),
    reading('penstock.pool.sheds', counts.shed, name),
    ...readingsBy('penstock.thread.restarts', counts.restarts, name),
  ]);
  if (!actors) return ofPools;
  const awake = actors.reports.flatMap(({ activations }) => activations);
  return [
    ...ofPools,
    ...readingsBy('penstock.thread.restarts', actors.restarts, ACTOR_THREADS),
    ...awake.map(({ type, count }) => reading('penstock.actor.activations', count, type)),
  ];
}
