const WITHDRAWN = 0;
const MAX_TICKET = 2 ** 31 - 1;

/**
 * Decides, in shared memory, which thread runs a request. A waiting request may be offered to several threads: the
 * first to claim its ticket runs it, so none waits behind a busy thread while another is free. A ticket that was
 * withdrawn unclaimed is proof that its request never started.
 *
 * A ticket's place is `ticket % capacity`, and holds the ticket while it waits, then minus the thread's number.
 */
export class Tickets {
  readonly memory: SharedArrayBuffer;
  readonly #places: Int32Array;

  constructor(memory: SharedArrayBuffer) {
    this.memory = memory;
    this.#places = new Int32Array(memory);
  }

  static withCapacity(capacity: number): Tickets {
    return new Tickets(new SharedArrayBuffer(capacity * Int32Array.BYTES_PER_ELEMENT));
  }

  /** One spent ticket for each place, for `renew`. */
  blanks(): number[] {
    return Array.from(this.#places.keys()).reverse();
  }

  /** Issues the next ticket for the place of a spent one. Offers of the spent one can no longer be claimed. */
  renew(spent: number): number {
    const place = this.#placeOf(spent);
    const capacity = this.#places.length;
    const ticket = (spent > MAX_TICKET - capacity ? place : spent) + capacity;
    Atomics.store(this.#places, place, ticket);
    return ticket;
  }

  /** `thread` is 1 or more. */
  claim(ticket: number, thread: number): boolean {
    return Atomics.compareExchange(this.#places, this.#placeOf(ticket), ticket, -thread) === ticket;
  }

  withdraw(ticket: number): boolean {
    return Atomics.compareExchange(this.#places, this.#placeOf(ticket), ticket, WITHDRAWN) === ticket;
  }

  isWaiting(ticket: number): boolean {
    return Atomics.load(this.#places, this.#placeOf(ticket)) === ticket;
  }

  /** The number of the thread that claimed a ticket which is not yet spent. */
  holder(ticket: number): number | undefined {
    const value = Atomics.load(this.#places, this.#placeOf(ticket));
    return value < 0 ? -value : undefined;
  }

  #placeOf(ticket: number): number {
    return ticket % this.#places.length;
  }
}
