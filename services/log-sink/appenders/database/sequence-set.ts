/** Gaps that never close come from batches lost to the stream's limits. Beyond this many, the oldest is given up. */
const MAX_RANGES = 1000;

/** Whole numbers, kept as ranges: `1-40,42-42`. */
export class SequenceSet {
  readonly #ranges: { first: number; last: number }[];

  constructor(text = '') {
    this.#ranges = Array.from(text.matchAll(/(\d+)-(\d+)/g), ([, first, last]) => ({
      first: Number(first),
      last: Number(last),
    }));
  }

  /** Whether the number is new. */
  add(sequence: number): boolean {
    const at = this.#ranges.findLastIndex(({ first }) => first <= sequence);
    const before = this.#ranges[at];
    if (before && sequence <= before.last) return false;
    this.#ranges.splice(at + 1, 0, { first: sequence, last: sequence });
    if (this.#ranges[at + 2]?.first === sequence + 1) this.#joinWithNext(at + 1);
    if (before?.last === sequence - 1) this.#joinWithNext(at);
    if (this.#ranges.length > MAX_RANGES) this.#joinWithNext(0);
    return true;
  }

  toString(): string {
    return this.#ranges.map(({ first, last }) => `${first}-${last}`).join();
  }

  #joinWithNext(at: number): void {
    const range = this.#ranges[at];
    const [next] = this.#ranges.splice(at + 1, 1);
    if (range && next) range.last = next.last;
  }
}
