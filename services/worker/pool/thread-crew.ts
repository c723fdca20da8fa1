import { setTimeout as sleep } from 'node:timers/promises';
import { finishesWithin } from '../../../shared/async.ts';
import { DEFAULT_MAX_HEAP } from '../../../shared/config/config.ts';
import { toError } from '../../../shared/errors.ts';
import { Component } from '../../../shared/lifecycle/component.ts';
import { RUNNING, START_UP, stepOf, type Step } from '../../../shared/lifecycle/phases.ts';
import { getLogger } from '../../../shared/logging/logger.ts';
import type { Parcel } from '../../../shared/protocol/parcels.ts';
import { BackOff } from './back-off.ts';
import { PoolThread } from './pool-thread.ts';
import type { ThreadSetup } from './tasks.ts';

const log = getLogger('penstock.worker');

export const FIRST_THREAD_STEP = stepOf('before', 'LOAD');
const LAST_STEPS = (['before', 'on', 'after'] as const).map((stage) => stepOf(stage, 'SHUTDOWN'));

export interface CrewOptions {
  /** Threads are named after this, with their number. */
  name: string;
  size: number;
  maxHeap?: number;
  phaseTimeout: number;
  setup: Pick<ThreadSetup, 'snapshot' | 'nats' | 'tickets'>;
}

export interface CrewListener {
  parcel(parcel: Parcel, thread: PoolThread): void;
  free(offered: readonly Parcel[]): void;
  /** Waits, for a bounded time, until a thread that takes no more requests has finished those that it has. */
  finish?(thread: PoolThread): Promise<unknown>;
  /** Logs a thread's death, if there is more to say than its cause. */
  died?(thread: PoolThread, cause: Error): void;
  /** The thread has ended, and all that it wrote has been passed on. */
  ended(thread: PoolThread): void;
  /** A thread could not be ended. */
  failed(cause: Error): void;
}

/** How many threads have been replaced, by cause. */
export type Restarts = Record<'stuck' | 'died' | 'uncaught', number>;

/** The threads of a pool, or those that hold actors: takes them through the phases, and replaces the unfit. */
export class ThreadCrew extends Component {
  readonly restarts: Restarts = { stuck: 0, died: 0, uncaught: 0 };
  readonly #options: CrewOptions;
  readonly #listener: CrewListener;
  #threads: PoolThread[] = [];
  #hired = 0;
  #running = false;
  #cannotHire = false;
  /** One at a time and ever more rarely, so that an error in every request starts no storm of threads. */
  #reliefs = Promise.resolve();
  readonly #reliefPauses = new BackOff();
  /** Threads for which another is on its way. */
  readonly #relieved = new WeakSet<PoolThread>();
  /** A relieved thread that is in its SHUTDOWN handlers. */
  #leaving: { thread: PoolThread; gone: Promise<void> } | undefined;

  constructor(options: CrewOptions, listener: CrewListener) {
    super('threads');
    this.#options = options;
    this.#listener = listener;
  }

  get threads(): readonly PoolThread[] {
    return this.#threads;
  }

  /** No thread serves, and the last attempt to start one failed. */
  get outOfOrder(): boolean {
    return this.#cannotHire && !this.#threads.some((thread) => thread.serving);
  }

  numbered(number: number | undefined): PoolThread | undefined {
    return this.#threads.find((thread) => thread.number === number);
  }

  async runStep(step: Step): Promise<void> {
    if (step.index > RUNNING.index) this.#running = false;
    const leaving = this.#leaving;
    await Promise.all(
      this.#threads.map((thread) => (thread === leaving?.thread ? leaving.gone : thread.runStep(step))),
    );
    if (step !== RUNNING) return;
    this.#running = true;
    for (const thread of this.#threads) this.#employ(thread);
  }

  /** Ends a thread, whatever it is doing. While the cluster runs, another takes its place. */
  replace(thread: PoolThread, cause: keyof Restarts = 'stuck'): void {
    if (!this.#threads.includes(thread)) return;
    this.#end(thread).catch(this.#fail);
    if (this.#relieved.has(thread)) return;
    this.restarts[cause]++;
    this.#fillVacancy().catch(this.#fail);
  }

  protected override async onStart(): Promise<void> {
    for (let count = 0; count < this.#options.size; count++) await this.launch(this.#recruit());
  }

  protected override onStop(): void {
    this.#running = false;
  }

  readonly #fail = (cause: unknown): void => {
    if (this.#running) this.#listener.failed(toError(cause));
  };

  #recruit(): PoolThread {
    const { setup, name, maxHeap = DEFAULT_MAX_HEAP } = this.#options;
    const number = ++this.#hired;
    const thread = new PoolThread({ ...setup, name: `${name}-${number}`, number }, maxHeap, {
      parcel: (parcel, from) => this.#listener.parcel(parcel, from),
      free: (offered) => this.#listener.free(offered),
      tainted: () => {
        if (thread.serving) this.#planRelief(thread);
      },
      died: (dead, cause) => {
        // During start-up the next step fails with the cause instead.
        if (!dead.serving) return;
        if (this.#listener.died) this.#listener.died(dead, cause);
        else log.error('thread {} died', dead.name, cause);
        this.replace(dead, 'died');
      },
    });
    this.#threads = [...this.#threads, thread];
    return thread;
  }

  /** Something may have befallen it since its last handler, while it waited for the others. */
  #employ(thread: PoolThread): void {
    thread.serving = true;
    if (thread.dead) this.replace(thread, 'died');
    else if (thread.tainted) this.#planRelief(thread);
  }

  async #end(thread: PoolThread): Promise<void> {
    if (!this.#threads.includes(thread)) return;
    this.#threads = this.#threads.filter((other) => other !== thread);
    await this.dismiss(thread);
    this.#listener.ended(thread);
  }

  /** Tries until a thread serves, or the crew stops. */
  async #fillVacancy(onFailure?: () => void): Promise<void> {
    const pauses = new BackOff();
    for (let pause = pauses.next(); await this.#runsAfter(pause);) {
      const thread = this.#recruit();
      try {
        await this.launch(thread);
        for (const step of START_UP.slice(FIRST_THREAD_STEP.index)) {
          if (!this.#running) return;
          await this.#runInTime(thread, step);
        }
        this.#cannotHire = false;
        this.#employ(thread);
        this.#listener.free([]);
        return;
      } catch (cause) {
        if (!this.#running) return;
        pause = pauses.next();
        log.error('thread {} could not start; the next attempt is in {} ms', thread.name, pause, toError(cause));
        this.#cannotHire = true;
        onFailure?.();
        await this.#end(thread);
      }
    }
  }

  #planRelief(thread: PoolThread): void {
    this.#reliefs = this.#reliefs.then(() => this.#relieve(thread)).catch(this.#fail);
  }

  /** A tainted thread is better than none, so it takes requests for as long as no other can. */
  async #relieve(thread: PoolThread): Promise<void> {
    const isNeeded = (): boolean => this.#running && this.#threads.includes(thread);
    if (!isNeeded() || !(await this.#runsAfter(this.#reliefPauses.next())) || !isNeeded()) return;
    log.warn('thread {} is replaced after an uncaught error, once it has finished its work', thread.name);
    this.restarts.uncaught++;
    this.#relieved.add(thread);
    thread.retiring = this.#threads.some((other) => other !== thread && other.serving);
    await this.#fillVacancy(() => (thread.retiring = false));
    thread.retiring = true;
    await this.#listener.finish?.(thread);
    if (!isNeeded()) return;
    this.#leaving = { thread, gone: this.#seeOff(thread) };
    await this.#leaving.gone;
    this.#leaving = undefined;
  }

  async #seeOff(thread: PoolThread): Promise<void> {
    try {
      for (const step of LAST_STEPS) await this.#runInTime(thread, step);
    } catch (cause) {
      log.error('thread {} did not shut down cleanly', thread.name, toError(cause));
    }
    await this.#end(thread);
  }

  async #runInTime(thread: PoolThread, step: Step): Promise<void> {
    if (await finishesWithin(this.#options.phaseTimeout, thread.runStep(step))) return;
    throw new Error(`a handler of ${step.stage} ${step.phase} has not finished in time`);
  }

  async #runsAfter(pause: number): Promise<boolean> {
    if (pause > 0) await sleep(pause, undefined, { ref: false });
    return this.#running;
  }
}
