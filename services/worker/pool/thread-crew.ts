import { finishesWithin } from '../../../shared/async.ts';
import { toError } from '../../../shared/errors.ts';
import { Component } from '../../../shared/lifecycle/component.ts';
import { RUNNING, START_UP, stepOf, type Step } from '../../../shared/lifecycle/phases.ts';
import { getLogger } from '../../../shared/logging/logger.ts';
import type { Parcel } from '../../../shared/protocol/parcels.ts';
import { PoolThread } from './pool-thread.ts';
import type { ThreadSetup } from './tasks.ts';

const log = getLogger('penstock.worker');

export const FIRST_THREAD_STEP = stepOf('before', 'LOAD');

export interface CrewOptions {
  /** Threads are named after this, with their number. */
  name: string;
  size: number;
  phaseTimeout: number;
  setup: Pick<ThreadSetup, 'snapshot' | 'nats' | 'tickets'>;
}

export interface CrewListener {
  parcel(parcel: Parcel, thread: PoolThread): void;
  free(offered: readonly Parcel[]): void;
  /** The thread has ended, and all that it wrote has been passed on. */
  ended(thread: PoolThread): void;
  /** A replacement could not start. */
  failed(cause: Error): void;
}

/** The threads of a pool, or those that hold actors: takes them through the phases, and replaces those that die or are stuck. */
export class ThreadCrew extends Component {
  readonly #options: CrewOptions;
  readonly #listener: CrewListener;
  #threads: PoolThread[] = [];
  #hired = 0;
  #running = false;

  constructor(options: CrewOptions, listener: CrewListener) {
    super('threads');
    this.#options = options;
    this.#listener = listener;
  }

  get threads(): readonly PoolThread[] {
    return this.#threads;
  }

  numbered(number: number | undefined): PoolThread | undefined {
    return this.#threads.find((thread) => thread.number === number);
  }

  async runStep(step: Step): Promise<void> {
    if (step.index > RUNNING.index) this.#running = false;
    await Promise.all(this.#threads.map((thread) => thread.runStep(step)));
    if (step !== RUNNING) return;
    this.#running = true;
    for (const thread of this.#threads) thread.serving = true;
  }

  /** Ends a thread, whatever it is doing. While the cluster runs, another takes its place. */
  replace(thread: PoolThread): void {
    if (!this.#threads.includes(thread)) return;
    this.#threads = this.#threads.filter((other) => other !== thread);
    const ended = this.dismiss(thread).then(() => this.#listener.ended(thread));
    Promise.all([ended, this.#running && this.#hireLate()]).catch((cause: unknown) => {
      if (this.#running) this.#listener.failed(toError(cause));
    });
  }

  protected override async onStart(): Promise<void> {
    for (let count = 0; count < this.#options.size; count++) await this.#hire();
  }

  protected override onStop(): void {
    this.#running = false;
  }

  async #hire(): Promise<PoolThread> {
    const number = ++this.#hired;
    const thread = new PoolThread(
      { ...this.#options.setup, name: `${this.#options.name}-${number}`, number },
      {
        parcel: (parcel, from) => this.#listener.parcel(parcel, from),
        free: (offered) => this.#listener.free(offered),
        died: (dead, cause) => {
          // During start-up the next step fails with the cause instead.
          if (!dead.serving) return;
          log.error('thread {} died', dead.name, cause);
          this.replace(dead);
        },
      },
    );
    this.#threads = [...this.#threads, thread];
    return this.launch(thread);
  }

  async #hireLate(): Promise<void> {
    const thread = await this.#hire();
    for (const step of START_UP.slice(FIRST_THREAD_STEP.index)) {
      if (!this.#running) return;
      if (!(await finishesWithin(this.#options.phaseTimeout, thread.runStep(step)))) {
        throw new Error(`thread ${thread.name}: a handler of ${step.stage} ${step.phase} has not finished in time`);
      }
    }
    thread.serving = true;
    this.#listener.free([]);
  }
}
