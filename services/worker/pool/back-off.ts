const FIRST_PAUSE_MS = 500;
const MAX_PAUSE_MS = 30_000;
/** Trouble that stays away for this long is forgotten. */
const MEMORY_MS = 60_000;

/** Spaces out the attempts at something that keeps going wrong. */
export class BackOff {
  #pause = 0;
  #lastAttempt = -Infinity;

  /** How long the next attempt must wait: not at all at first, and then twice as long each time. */
  next(now = performance.now()): number {
    const pause = now - this.#lastAttempt > MEMORY_MS ? 0 : Math.max(FIRST_PAUSE_MS, 2 * this.#pause);
    this.#pause = Math.min(pause, MAX_PAUSE_MS);
    this.#lastAttempt = now + this.#pause;
    return this.#pause;
  }
}
