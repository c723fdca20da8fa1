/** V8 keeps numbers up to here unboxed. */
const MAX_ID = 2 ** 30 - 1;
const SLOTS = 4096;

/**
 * Values by number, for entries that come and go with every request. A Map would do, but V8 keeps a Map's outgrown
 * tables linked to their successors: once one is in the old generation, every request that passes through survives
 * until the next full collection. So only the entries whose slot is taken go into a Map.
 */
export class IdTable<Value extends object> {
  readonly #ids = new Float64Array(SLOTS).fill(NaN);
  readonly #slots = new Array<Value | undefined>(SLOTS).fill(undefined);
  readonly #overflow = new Map<number, Value>();
  #inSlots = 0;
  #lastId = 0;

  get size(): number {
    return this.#inSlots + this.#overflow.size;
  }

  /** An id that is not in use, and has not been for a billion calls. */
  nextId(): number {
    do this.#lastId = (this.#lastId % MAX_ID) + 1;
    while (this.get(this.#lastId));
    return this.#lastId;
  }

  get(id: number): Value | undefined {
    const slot = id & (SLOTS - 1);
    if (this.#ids[slot] === id) return this.#slots[slot];
    return this.#overflow.size === 0 ? undefined : this.#overflow.get(id);
  }

  set(id: number, value: Value): void {
    this.delete(id);
    const slot = id & (SLOTS - 1);
    if (this.#slots[slot]) {
      this.#overflow.set(id, value);
      return;
    }
    this.#ids[slot] = id;
    this.#slots[slot] = value;
    this.#inSlots++;
  }

  /** Whether it was there. */
  delete(id: number): boolean {
    const slot = id & (SLOTS - 1);
    if (this.#ids[slot] !== id) return this.#overflow.size > 0 && this.#overflow.delete(id);
    this.#ids[slot] = NaN;
    this.#slots[slot] = undefined;
    this.#inSlots--;
    return true;
  }

  /** A copy, so the table may change while it is read. */
  values(): Value[] {
    if (this.size === 0) return [];
    return [...this.#slots.filter((value) => value !== undefined), ...this.#overflow.values()];
  }
}
