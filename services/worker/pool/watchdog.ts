import { Component } from '../../../shared/lifecycle/component.ts';
import { logAbout, type Job } from './job.ts';
import type { PoolThread } from './pool-thread.ts';

const ROUND_MS = 100;
/** A thread without a pulse for this long is not running its event loop. */
const STUCK_MS = 400;
/** However short the pool's timeout, a busy machine may hold up a thread for this long. */
const MIN_PATIENCE_MS = 1000;

export interface Watched {
  jobs(): Job[];
  expire(job: Job): void;
  threads(): readonly PoolThread[];
  threadOf(job: Job): PoolThread | undefined;
  replace(thread: PoolThread): void;
}

/** Enforces deadlines. Piscina's own `signal` would end a thread for every late request, stuck or merely waiting. */
export class Watchdog extends Component {
  readonly #pool: Watched;
  readonly #patience: number;
  #timer: NodeJS.Timeout | undefined;

  constructor(timeout: number, pool: Watched) {
    super('watchdog');
    this.#pool = pool;
    this.#patience = Math.max(timeout, MIN_PATIENCE_MS);
  }

  protected override onStart(): void {
    this.#timer = setInterval(() => this.#makeRound(), ROUND_MS);
  }

  protected override onStop(): void {
    clearInterval(this.#timer);
  }

  #makeRound(): void {
    const now = Date.now();
    for (const job of this.#pool.jobs()) {
      if (job.expiredAt === null && now >= job.deadline) this.#pool.expire(job);
    }
    for (const thread of this.#pool.threads()) {
      // Counted in rounds, so that a pause of the whole process is held against no thread.
      const stalledMs = thread.missedPulses() * ROUND_MS;
      if (stalledMs >= STUCK_MS) this.#examine(thread, stalledMs);
    }
  }

  /** A request may compute until its own deadline, whatever becomes of its neighbours' meanwhile. */
  #examine(thread: PoolThread, stalledMs: number): void {
    const held = this.#pool.jobs().filter((job) => this.#pool.threadOf(job) === thread);
    const culprit = held.find((job) => job.ticket === thread.running);
    const isLate = (culprit ? [culprit] : held).some((job) => job.expiredAt !== null);
    // A stream has no deadline, nor has code that belongs to no open request.
    const hasDeadline = culprit !== undefined && culprit.deadline !== Infinity;
    if (!isLate && (hasDeadline || stalledMs < this.#patience)) return;
    const { log, request } = logAbout(culprit);
    log.error(
      'thread {} is stuck {} {}, and is replaced',
      thread.name,
      culprit ? 'past the deadline of' : 'in',
      request,
    );
    this.#pool.replace(thread);
  }
}
