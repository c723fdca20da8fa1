import type { PoolSettings } from '../../../shared/config/config.ts';
import type { Job } from './job.ts';

/** So many requests for each thread count as a burst, and keep their places at the front of the line. */
const BURST_PER_THREAD = 8;
/** A line that is still this much of its former length is not being worked off. */
const STANDING = 0.9;
/** Under overload, a request behind the front waits this share of `maxQueueTime`. */
const SHORT_WAIT = 0.1;

type Settings = Pick<PoolSettings, 'threads' | 'timeout' | 'maxQueueTime'>;
type Waiting = Pick<Job, 'queuedAt'>;

/**
 * Tells overload from a burst. Both make requests wait, but a burst's line gets shorter, while under overload
 * newcomers keep it long. Only then are requests shed, and soon, so that the line stays short and threads stay busy.
 */
export class Shedder {
  readonly #settings: Settings;
  readonly #burst: number;
  /** The line as it was when its oldest request passed `maxQueueTime`. */
  #late: { since: number; length: number } | undefined;
  #overloadedUntil = -Infinity;

  constructor(settings: Settings) {
    this.#settings = settings;
    this.#burst = settings.threads * BURST_PER_THREAD;
  }

  /** The requests to shed. `line` has the oldest first. */
  review<Entry extends Waiting>(line: readonly Entry[], now: number): Entry[] {
    const { maxQueueTime, timeout } = this.#settings;
    for (const job of line) job.queuedAt ??= now;
    if (now >= this.#overloadedUntil && !this.#isStanding(line, now)) return [];
    // One that starts with little of its time left is likely to be work for nothing.
    const patience = (place: number): number => (place < this.#burst ? timeout / 2 : maxQueueTime * SHORT_WAIT);
    const excess = line.filter(({ queuedAt }, place) => now - (queuedAt ?? now) > patience(place));
    if (excess.length > 0) {
      this.#overloadedUntil = now + maxQueueTime;
      this.#late = undefined;
    }
    return excess;
  }

  #isStanding(line: readonly Waiting[], now: number): boolean {
    if (now - (line[0]?.queuedAt ?? now) <= this.#settings.maxQueueTime) {
      this.#late = undefined;
      return false;
    }
    const { since, length } = (this.#late ??= { since: now, length: line.length });
    const hasNewcomers = (line.at(-this.#burst)?.queuedAt ?? since) > since;
    if (!hasNewcomers) return false;
    if (line.length >= length * STANDING) return true;
    this.#late = { since: now, length: line.length };
    return false;
  }
}
