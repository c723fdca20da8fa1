import { Readable } from 'node:stream';
import { toError } from '../../../../shared/errors.ts';
import { currentScope, runInScope } from '../../../../shared/request-scope.ts';

type Chunk = string | Uint8Array;

interface Reader {
  next(): Promise<{ done?: boolean; value?: unknown }>;
  close(): unknown;
}

export interface StreamWatcher {
  streamFailed(error: Error): void;
  /** However it ended. It may be told more than once. */
  streamEnded(): void;
}

export function isStream(body: unknown): body is AsyncIterable<unknown> {
  return typeof body === 'object' && body !== null && Symbol.asyncIterator in body;
}

/** Releases what a body holds, if it is a stream that nobody is going to read. */
export function discard(body: unknown): void {
  if (isStream(body)) void new BodyStream(body).return();
}

const replaced = new WeakMap<object, unknown>();

/** Has `old` discarded when `successor` ends or is closed. */
export function discardWith(successor: object, old: unknown): void {
  replaced.set(successor, old);
}

/** A handler's stream as the host takes it: its chunks are checked, and closing it works at any time. */
export class BodyStream implements AsyncIterableIterator<Chunk> {
  readonly #source: AsyncIterable<unknown>;
  readonly #watcher: StreamWatcher | undefined;
  /** The host reads from outside the request, and a generator runs in the scope of whoever reads it. */
  readonly #scope = currentScope();
  #reader: Reader | undefined;
  #closed = false;

  constructor(source: AsyncIterable<unknown>, watcher?: StreamWatcher) {
    this.#source = source;
    this.#watcher = watcher;
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  next(): Promise<IteratorResult<Chunk, undefined>> {
    return runInScope(this.#scope, () => this.#read());
  }

  return(): Promise<IteratorResult<Chunk, undefined>> {
    return runInScope(this.#scope, () => this.#close());
  }

  async #read(): Promise<IteratorResult<Chunk, undefined>> {
    try {
      const { done, value } = await (this.#reader ??= open(this.#source)).next();
      if (done) return this.#end();
      if (typeof value === 'string' || value instanceof Uint8Array) return { value };
      throw new TypeError(`a response stream gives strings or bytes, not ${typeof value}`);
    } catch (error) {
      if (this.#closed) return { done: true, value: undefined };
      this.#watcher?.streamFailed(toError(error));
      void this.return();
      throw error;
    }
  }

  async #close(): Promise<IteratorResult<Chunk, undefined>> {
    if (!this.#closed) {
      this.#closed = true;
      try {
        await (this.#reader ??= open(this.#source)).close();
      } catch (error) {
        this.#watcher?.streamFailed(toError(error));
      }
    }
    return this.#end();
  }

  #end(): IteratorReturnResult<undefined> {
    const old = replaced.get(this.#source);
    if (replaced.delete(this.#source)) discard(old);
    this.#watcher?.streamEnded();
    return { done: true, value: undefined };
  }
}

// The iterators of both kinds of stream close only between chunks, and Node's not before the first.
function open(source: AsyncIterable<unknown>): Reader {
  if (source instanceof ReadableStream) {
    const reader = source.getReader();
    return { next: () => reader.read(), close: () => reader.cancel().catch(() => undefined) };
  }
  const iterator = source[Symbol.asyncIterator]();
  return {
    next: () => iterator.next(),
    close: () => (source instanceof Readable ? source.destroy() : iterator.return?.()),
  };
}
