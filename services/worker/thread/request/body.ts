import { toError } from '../../../../shared/errors.ts';
import { bodyTooLarge, ceiling } from '../../../../shared/http/form.ts';
import type { Incoming } from '../exchange.ts';

const EMPTY: Buffer = Buffer.alloc(0);

/** A request's body. It is fetched only as far as someone asks, and kept unless it is streamed. */
export class RequestBody {
  /** All that has been read and kept so far. */
  bytes = EMPTY;
  readonly #maxSize: () => number;
  /** Null once the body has ended. */
  #source: AsyncIterator<Uint8Array> | null = null;
  #store = EMPTY;
  #size = 0;
  #reading: Promise<void> | undefined;
  #failure: Error | undefined;
  #watcher: ((chunk: Uint8Array) => void) | undefined;
  #use: 'none' | 'kept' | 'streamed' = 'none';

  constructor(source: Incoming['body'], maxSize: () => number) {
    this.#maxSize = maxSize;
    if (source instanceof Uint8Array) {
      this.bytes = Buffer.from(source.buffer, source.byteOffset, source.length);
      this.#size = source.length;
    } else if (source) {
      this.#source = source[Symbol.asyncIterator]();
    }
  }

  get ended(): boolean {
    return this.#source === null;
  }

  /** Shows `watcher` what is at hand, and then whatever others read. */
  watch(watcher: (chunk: Uint8Array) => void): void {
    this.#watcher = watcher;
    watcher(this.bytes);
  }

  /** Comes before each look at `bytes`. Throws if the body is gone, or over the limit. */
  keep(): void {
    if (this.#use === 'streamed')
      throw new Error('the request body has been taken by stream(), and cannot be read again');
    this.#use = 'kept';
    this.#checkSize();
  }

  /** Adds a chunk to `bytes`, or finds the end. Readers that ask at the same time share the chunk. */
  readMore(): Promise<void> {
    return (this.#reading ??= this.#keepNext().finally(() => (this.#reading = undefined)));
  }

  async readAll(): Promise<Buffer> {
    this.keep();
    while (!this.ended) await this.readMore();
    return this.bytes;
  }

  /**
   * A body that was read before is given again. Otherwise this takes it for good, even a small one that is at hand,
   * so that code does not work in a test and fail on a large upload.
   */
  async *stream(): AsyncGenerator<Uint8Array> {
    if (this.#use === 'kept') {
      yield* this.#replay();
      return;
    }
    this.keep();
    this.#use = 'streamed';
    try {
      if (this.bytes.length > 0) yield this.bytes;
      for (let chunk = await this.#next(); chunk; chunk = await this.#next()) yield chunk;
    } finally {
      await this.#source?.return?.();
    }
  }

  async *#replay(): AsyncGenerator<Uint8Array> {
    for (let given = 0; ;) {
      this.keep();
      while (given < this.bytes.length) yield this.bytes.subarray(given, (given = this.bytes.length));
      if (this.ended) return;
      await this.readMore();
    }
  }

  async #keepNext(): Promise<void> {
    const chunk = await this.#next();
    if (!chunk) return;
    if (this.#size > this.#store.length) {
      // Doubling keeps the copying linear. Content-Length is only a claim, so it reserves nothing.
      this.#store = Buffer.alloc(Math.min(this.#size * 2, ceiling(this.#maxSize())));
      this.bytes.copy(this.#store);
    }
    this.#store.set(chunk, this.bytes.length);
    this.bytes = this.#store.subarray(0, this.#size);
  }

  async #next(): Promise<Uint8Array | null> {
    // An iterator that has thrown reports its end from then on, and half a body would pass for a whole one.
    if (this.#failure) throw this.#failure;
    try {
      const step = await this.#source?.next();
      if (!step || step.done) return (this.#source = null);
      this.#size += step.value.length;
      this.#checkSize();
      this.#watcher?.(step.value);
      return step.value;
    } catch (error) {
      throw (this.#failure = toError(error));
    }
  }

  #checkSize(): void {
    const maxSize = this.#maxSize();
    if (this.#size > ceiling(maxSize)) throw bodyTooLarge(maxSize);
  }
}
