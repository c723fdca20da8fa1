import { Component } from '../../../shared/lifecycle/component.ts';
import { getLogger } from '../../../shared/logging/logger.ts';
import { decodeRequest } from '../../../shared/protocol/request-codec.ts';
import type { Job } from './job.ts';
import type { PoolThread } from './pool-thread.ts';

const log = getLogger('penstock.worker');

const ROUND_MS = 100;
/** A thread that has not acknowledged a deadline after this long is not running its event loop. */
const STUCK_MS = 400;

export interface Watched {
  jobs(): Iterable<Job>;
  expire(job: Job): void;
  threadOf(job: Job): PoolThread | undefined;
  replace(thread: PoolThread): void;
}

/** Enforces deadlines. Piscina's own `signal` would end a thread for every late request, stuck or merely waiting. */
export class Watchdog extends Component {
  readonly #pool: Watched;
  #timer: NodeJS.Timeout | undefined;

  constructor(pool: Watched) {
    super('watchdog');
    this.#pool = pool;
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
      if (job.expiredAt === null) {
        if (now >= job.deadline) this.#pool.expire(job);
      } else if (now - job.expiredAt >= STUCK_MS) {
        this.#replaceThreadOf(job);
      }
    }
  }

  #replaceThreadOf(job: Job): void {
    const thread = this.#pool.threadOf(job);
    if (!thread) return;
    const { requestId, trace, method, target } = decodeRequest(job.request).head;
    log
      .forRequest({ requestId, traceId: trace.traceId })
      .error(
        'thread {} is stuck past the deadline of {} {}, and is replaced',
        thread.name,
        method,
        target.split('?')[0],
      );
    this.#pool.replace(thread);
  }
}
