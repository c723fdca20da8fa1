const [PULSE, RUNNING] = [0, 1];

/** In place of a ticket, for code that belongs to no request. */
export const NOBODY = 0;

/**
 * What a worker can still read of a thread that is stuck or dead: whether its event loop turns, and whose code it
 * entered last. Only that thread writes, and it need not wait for a fence: nothing is decided on a fresh value.
 */
export class Vitals {
  readonly memory: SharedArrayBuffer;
  readonly #cells: Int32Array;
  #beats = 0;

  constructor(memory = new SharedArrayBuffer(2 * Int32Array.BYTES_PER_ELEMENT)) {
    this.memory = memory;
    this.#cells = new Int32Array(memory);
  }

  get pulse(): number {
    return Atomics.load(this.#cells, PULSE);
  }

  /** A ticket, which may be spent: a request's timers can outlive it. */
  get running(): number {
    return Atomics.load(this.#cells, RUNNING);
  }

  beat(): void {
    this.#cells[PULSE] = this.#beats = (this.#beats + 1) | 0;
  }

  enter(ticket: number): void {
    this.#cells[RUNNING] = ticket;
  }
}
