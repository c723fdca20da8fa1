const EARNED_PER_REQUEST = 0.2;
const EARNED_PER_SECOND = 10;

/** Keeps retries from multiplying the load of a pool that fails all the time. It starts full. */
export class RetryBudget {
  readonly #size: number;
  #spent = 0;
  #earnedUntil = 0;

  /** It holds enough for two workers that die with `maxRequests` each. */
  constructor(maxRequests: number) {
    this.#size = 2 * maxRequests;
  }

  countRequest(): void {
    if (this.#spent > 0) this.#earn(EARNED_PER_REQUEST);
  }

  /** Whether there was a retry left. */
  spend(now = performance.now()): boolean {
    this.#earn(((now - this.#earnedUntil) / 1000) * EARNED_PER_SECOND);
    this.#earnedUntil = now;
    if (this.#spent + 1 > this.#size) return false;
    this.#spent++;
    return true;
  }

  #earn(retries: number): void {
    this.#spent = Math.max(0, this.#spent - retries);
  }
}
