import type { Reconfiguration, Settings } from '../../shared/cluster/config-follower.ts';
import { messageOf } from '../../shared/errors.ts';
import { Component } from '../../shared/lifecycle/component.ts';
import { getLogger } from '../../shared/logging/logger.ts';
import type { Heartbeat } from '../../shared/protocol/control.ts';
import { presenceOf } from './actors/actor-crew.ts';
import { Generation, type GenerationListener, type GenerationOptions } from './generation.ts';
import { WorkerMetrics } from './metrics.ts';
import type { Pool } from './pool/pool.ts';

const log = getLogger('penstock.worker');

/** Each has threads of its own, so this bounds the memory that reloads can take. */
const MAX_GENERATIONS = 8;
/** How much later than a worker an ingress may switch. */
const INGRESS_LAG_MS = 60_000;

export interface GenerationsOptions extends GenerationOptions {
  drainTimeoutMs: number;
}

export interface GenerationsListener extends GenerationListener {
  /** Resolves when every worker's actors are those of this revision, or it has waited long enough. */
  whenActorsAreOn(revision: number): Promise<void>;
}

/** The generation that takes a worker's requests, beside those that are being prepared or are finishing. */
export class Generations extends Component {
  readonly metrics = new WorkerMetrics();
  readonly #options: GenerationsOptions;
  readonly #listener: GenerationsListener;
  /** Those that have served and not ended, newest first. */
  #committed: Generation[] = [];
  readonly #prepared = new Set<Generation>();
  readonly #endings = new Map<Generation, Promise<void>>();
  /** Until when an ingress may still ask for the pools of earlier snapshots. */
  readonly #formerPools = new Map<string, number>();
  #current: Generation | undefined;

  constructor(options: GenerationsOptions, listener: GenerationsListener) {
    super('generations');
    this.#options = options;
    this.#listener = listener;
    this.on('periodic', () => {
      for (const [name, until] of this.#formerPools) if (performance.now() > until) this.#formerPools.delete(name);
    });
  }

  get current(): Generation | undefined {
    return this.#current;
  }

  /** Ingresses switch a little earlier or later, so the pools of the snapshots before and after are offered too. */
  get pools(): Heartbeat['pools'] {
    const names = [this.#current, ...this.#prepared].flatMap((generation) => [...(generation?.pools.keys() ?? [])]);
    return Array.from(new Set([...names, ...this.#formerPools.keys()]), (name) => ({
      name,
      capacity: this.poolFor(name)?.settings.maxRequests ?? 0,
    }));
  }

  get actors(): Heartbeat['actors'] {
    const crews = this.#committed.flatMap(({ actors }) => actors ?? []);
    return crews.length > 0 ? { ...presenceOf(crews), revision: this.#committed[0]?.settings.revision } : undefined;
  }

  /** The default pool stands in for one of another snapshot. */
  poolFor(name: string): Pool | undefined {
    const pools = this.#current?.pools;
    return pools?.get(name) ?? pools?.get('default');
  }

  /** The first generation goes through the phases with its worker. */
  async openFirst(settings: Settings): Promise<void> {
    this.#current = this.#create(settings, () => undefined);
    this.#committed = [this.#current];
    await this.#current.start();
  }

  async prepare(settings: Settings, unwanted: AbortSignal): Promise<Reconfiguration> {
    if (this.#endings.size + 1 >= MAX_GENERATIONS) {
      throw new Error(`the threads of ${this.#endings.size} earlier reloads are still finishing; try again later`);
    }
    let failure: Error | undefined;
    const next = this.#create(settings, (cause) => (failure = cause));
    const discard = (): Promise<void> => this.#discard(next);
    this.#prepared.add(next);
    unwanted.addEventListener('abort', () => void discard());
    try {
      await next.startUp();
    } catch (error) {
      void discard();
      throw error;
    }
    return { commit: () => (failure ? Promise.reject(failure) : this.#switchTo(next)), discard };
  }

  /** From the next heartbeat on, other workers get the actors. */
  handOver(): void {
    for (const { actors } of this.#committed) actors?.handOver();
  }

  /** Finishes the requests of every generation, and ends all but the current one. */
  async drain(): Promise<void> {
    const drains = this.#committed.map((generation) => generation.drain(this.#options.drainTimeoutMs));
    await Promise.all([...drains, ...this.#endings.values()]);
  }

  #create(settings: Settings, failedAside: (cause: Error) => void): Generation {
    const generation: Generation = new Generation(settings, this.#options, {
      ...this.#listener,
      failed: (cause) => (generation === this.#committed[0] ? this.#listener.failed(cause) : failedAside(cause)),
    });
    this.metrics.follow(generation);
    return this.add(generation);
  }

  /** Actors move first, so that the new endpoints find the methods that came with them. */
  async #switchTo(next: Generation): Promise<void> {
    this.handOver();
    this.#committed = [next, ...this.#committed];
    this.#listener.changed();
    if (next.actors) await this.#listener.whenActorsAreOn(next.settings.revision);
    const former = this.#current;
    this.#current = next;
    this.#prepared.delete(next);
    if (former) this.#retire(former);
  }

  #retire(generation: Generation): void {
    const { longestTimeout, pools } = generation;
    for (const name of pools.keys()) this.#formerPools.set(name, performance.now() + INGRESS_LAG_MS + longestTimeout);
    const drained = generation.drain(Math.max(longestTimeout, this.#options.drainTimeoutMs));
    this.#end(
      generation,
      drained.then(() => generation.shutDown()),
    );
  }

  async #discard(generation: Generation): Promise<void> {
    if (this.#prepared.delete(generation)) this.#end(generation, generation.discard());
    await this.#endings.get(generation);
  }

  #end(generation: Generation, lastWork: Promise<void>): void {
    const ending = lastWork
      .then(() => this.dismiss(generation))
      .catch((error: unknown) => log.error('{} did not end: {}', generation.name, messageOf(error)))
      .finally(() => {
        this.#committed = this.#committed.filter((other) => other !== generation);
        this.#endings.delete(generation);
        this.#listener.changed();
      });
    this.#endings.set(generation, ending);
  }
}
