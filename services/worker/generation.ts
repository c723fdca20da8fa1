import { finishesWithin } from '../../shared/async.ts';
import type { BusOptions } from '../../shared/cluster/bus.ts';
import type { Settings } from '../../shared/cluster/config-follower.ts';
import { PhaseError, withinPhaseTimeout } from '../../shared/cluster/phase-follower.ts';
import { messageOf } from '../../shared/errors.ts';
import { Component } from '../../shared/lifecycle/component.ts';
import { SHUT_DOWN, START_UP, type Step } from '../../shared/lifecycle/phases.ts';
import { getLogger } from '../../shared/logging/logger.ts';
import { ActorCrew, type ActorCrewListener } from './actors/actor-crew.ts';
import { Pool, type PoolListener } from './pool/pool.ts';
import { FIRST_THREAD_STEP } from './pool/thread-crew.ts';

const log = getLogger('penstock.worker');

/** Long enough for the watchdog to end a thread that ignores being cut off. */
const CUT_OFF_MS = 1000;
/** For the SHUTDOWN handlers of threads that never served, and may be stuck in an earlier handler. */
const DISCARD_MS = 3000;

export interface GenerationOptions {
  workerId: string;
  nats: BusOptions;
}

export type GenerationListener = PoolListener & ActorCrewListener;

/** The pools and actor threads of one snapshot. Its threads are new, so they load the application's code afresh. */
export class Generation extends Component {
  readonly settings: Settings;
  readonly pools = new Map<string, Pool>();
  /** Known once the application is loaded. */
  actors: ActorCrew | undefined;
  readonly #options: GenerationOptions;
  readonly #listener: GenerationListener;
  #ending = false;

  constructor(settings: Settings, options: GenerationOptions, listener: GenerationListener) {
    super(`generation ${settings.revision}`, { singleUse: true });
    this.settings = settings;
    this.#options = options;
    this.#listener = listener;
    const { snapshot, config } = settings;
    for (const pool of config.pools) {
      const poolOptions = { ...options, settings: pool, snapshot, phaseTimeout: config.phaseTimeout };
      this.pools.set(pool.name, this.add(new Pool(poolOptions, listener)));
    }
  }

  /** No request that it holds can take longer than this to begin its answer. */
  get longestTimeout(): number {
    return Math.max(...this.settings.config.pools.map(({ timeout }) => timeout));
  }

  async runStep(step: Step): Promise<void> {
    const pools = [...this.pools.values()];
    await Promise.all([...pools.map((pool) => pool.runStep(step)), this.actors?.runStep(step)]);
    if (step !== FIRST_THREAD_STEP || this.#ending || !pools.some((pool) => pool.hasActors)) return;
    this.actors = await this.launch(new ActorCrew({ ...this.#options, ...this.settings }, this.#listener));
    await this.actors.runStep(step);
  }

  /** Runs the handlers up to RUN at its own pace, in a cluster that is running already. */
  async startUp(): Promise<void> {
    await this.start();
    for (const step of START_UP.slice(FIRST_THREAD_STEP.index)) {
      if (this.#ending) throw new Error('it was discarded');
      await this.#runInTime(step);
    }
  }

  /** Waits for the requests that it holds, and cuts off those that outlast `limitMs`. */
  async drain(limitMs: number): Promise<void> {
    const pools = [...this.pools.values()];
    const idle = Promise.all(pools.map((pool) => pool.whenIdle()));
    if (await finishesWithin(limitMs, idle)) return;
    log.warn('cutting off the requests that are still running after {} ms', limitMs);
    for (const pool of pools) pool.abortAll();
    await finishesWithin(CUT_OFF_MS, idle);
  }

  /** Runs the SHUTDOWN handlers while the cluster goes on. Each stage may have something of its own to release. */
  async shutDown(): Promise<void> {
    for (const step of SHUT_DOWN) {
      await this.#runInTime(step).catch((error: unknown) => {
        if (!this.#ending) log.error('the application that was replaced failed {}', messageOf(error));
      });
    }
  }

  /** Lets threads that will never serve close what they have opened. */
  async discard(): Promise<void> {
    this.#ending = true;
    await finishesWithin(DISCARD_MS, this.shutDown());
  }

  async #runInTime(step: Step): Promise<void> {
    try {
      await withinPhaseTimeout(this.settings.config.phaseTimeout, this.runStep(step));
    } catch (cause) {
      throw new PhaseError(step, cause);
    }
  }
}
