/** Grants so many in each second. */
export class Quota {
  readonly #perSecond: number;
  #since = 0;
  #granted = 0;

  constructor(perSecond: number) {
    this.#perSecond = perSecond;
  }

  /** `now` is by the wall clock, which may be set back. */
  take(now: number): boolean {
    if (Math.abs(now - this.#since) >= 1000) {
      this.#since = now;
      this.#granted = 0;
    }
    if (this.#granted === this.#perSecond) return false;
    this.#granted++;
    return true;
  }
}
