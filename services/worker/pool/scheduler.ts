import { oncePerTurn } from '../../../shared/async.ts';
import { Kind, type Parcel } from '../../../shared/protocol/parcels.ts';
import type { Job } from './job.ts';
import type { PoolThread } from './pool-thread.ts';
import { sizeInRing } from './ring.ts';
import type { Tickets } from './tickets.ts';

/** A request that its thread has not claimed after this long is offered to the others too. */
export const PATIENCE_MS = 4;
/** With the request that passes it, an offer still fits in a ring. */
const MAX_OFFER_BYTES = 256 * 1024;

/** The line of requests that no thread has claimed, and the offers that shorten it. */
export class Scheduler {
  readonly #tickets: Tickets;
  readonly #threads: () => readonly PoolThread[];
  #line: Job[] = [];
  #turn = 0;
  /** Whether the last offer was answered in full by the time that it closed. */
  #workIsQuick = false;

  constructor(tickets: Tickets, threads: () => readonly PoolThread[]) {
    this.#tickets = tickets;
    this.#threads = threads;
  }

  /** The oldest comes first. */
  waiting(): readonly Job[] {
    return (this.#line = this.#line.filter((job) => this.#tickets.isWaiting(job.ticket)));
  }

  enqueue(job: Job): void {
    this.#line.push(job);
    this.offerSoon();
  }

  readonly offerSoon = oncePerTurn(() => this.#offer());

  offerClosed(allAnswered: boolean): void {
    this.#workIsQuick = allAnswered;
    this.offerSoon();
  }

  /** Deals the line out to the free threads, oldest first. Quick work is not worth waking a second thread for. */
  #offer(): void {
    const [oldest] = this.waiting();
    if (!oldest) return;
    let free = this.#threads().filter((thread) => thread.free);
    if (this.#workIsQuick && oldest.offeredAt === -Infinity) free = free.slice(0, 1);
    if (free.length === 0) return;
    const now = performance.now();
    const due = this.#line.filter((job) => now - job.offeredAt >= PATIENCE_MS);
    for (let left = free.length, at = 0; left > 0 && at < due.length; left--) {
      const requests = offerOf(due.slice(at, at + Math.ceil((due.length - at) / left)), now);
      free[this.#turn++ % free.length]?.offer(requests);
      at += requests.length;
    }
  }
}

/** As many of the jobs as one offer holds. */
function offerOf(jobs: readonly Job[], now: number): Parcel[] {
  const requests: Parcel[] = [];
  let bytes = 0;
  for (const job of jobs) {
    job.offeredAt = now;
    requests.push([Kind.Request, job.ticket, job.deadline, job.request]);
    if ((bytes += sizeInRing(job.request)) >= MAX_OFFER_BYTES) break;
  }
  return requests;
}
