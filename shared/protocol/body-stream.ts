import { Condition } from '../async.ts';
import { ProtocolError } from './codec.ts';
import { CHUNK_BYTES, Kind } from './parcels.ts';

/** How far a sender may run ahead of the reader. This is all the memory that a body in chunks takes. */
export const WINDOW_BYTES = 8 * CHUNK_BYTES;

export type SendParcel = (kind: number, value: number, bytes: Uint8Array | null) => void;

/** Sends a body in chunks, no faster than the reader grants credit. */
export class BodySender {
  readonly #send: SendParcel;
  readonly #changes = new Condition();
  #sent = 0;
  #credit: number;
  #cancelled = false;
  #source: AsyncIterator<string | Uint8Array> | undefined;

  constructor(send: SendParcel, initialCredit: number) {
    this.#send = send;
    this.#credit = initialCredit;
  }

  grant(upTo: number): void {
    this.#credit = Math.max(this.#credit, upTo);
    this.#changes.check();
  }

  /** Sends nothing more, and closes the source. */
  cancel(): void {
    if (this.#cancelled) return;
    this.#cancelled = true;
    this.#changes.check();
    // Nobody is left to hear that the source failed to close.
    this.#source?.return?.().catch(() => undefined);
  }

  /** Resolves at the body's end or once cancelled, and rejects if the source fails. Bytes that it returns go with End. */
  async pump(body: AsyncIterable<string | Uint8Array>): Promise<void> {
    const source = (this.#source = body[Symbol.asyncIterator]());
    while (await this.#mayContinue()) {
      const next = await source.next();
      if (next.done) {
        if (!this.#cancelled) this.#send(Kind.End, this.#sent, next.value instanceof Uint8Array ? next.value : null);
        return;
      }
      await this.#sendPiece(typeof next.value === 'string' ? Buffer.from(next.value) : next.value);
    }
  }

  async #sendPiece(piece: Uint8Array): Promise<void> {
    for (let at = 0; at < piece.length && (await this.#mayContinue()); at += CHUNK_BYTES) {
      const chunk = piece.subarray(at, at + CHUNK_BYTES);
      this.#send(Kind.Chunk, this.#sent, chunk);
      this.#sent += chunk.length;
    }
  }

  async #mayContinue(): Promise<boolean> {
    await this.#changes.until(() => this.#cancelled || this.#sent < this.#credit);
    return !this.#cancelled;
  }
}

/** The reading end. Offsets are checked, because NATS loses what is sent while it reconnects. */
export class BodyReceiver implements AsyncIterable<Uint8Array> {
  readonly #send: SendParcel;
  readonly #changes = new Condition();
  #chunks: Uint8Array[] = [];
  #received = 0;
  #credit: number;
  #ended = false;
  #failure: Error | undefined;

  constructor(send: SendParcel, initialCredit: number) {
    this.#send = send;
    this.#credit = initialCredit;
  }

  /** Takes a Chunk, or an End where `chunk` is null. */
  accept(offset: number, chunk: Uint8Array | null): void {
    if (this.#ended || this.#failure) return;
    if (offset !== this.#received || (chunk && offset >= this.#credit)) {
      this.fail(new ProtocolError('a part of the body was lost on its way'));
      return;
    }
    if (chunk) {
      this.#chunks.push(chunk);
      this.#received += chunk.length;
    } else {
      this.#ended = true;
    }
    this.#changes.check();
  }

  /** The reader gets what has arrived, and then `cause`. */
  fail(cause: Error): void {
    if (!this.#ended) this.#failure ??= cause;
    this.#changes.check();
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<Uint8Array, void> {
    for (let read = 0; ;) {
      if (!this.#ended && !this.#failure && this.#credit - read <= WINDOW_BYTES / 2) {
        this.#credit = read + WINDOW_BYTES;
        this.#send(Kind.Credit, this.#credit, null);
      }
      await this.#changes.until(() => this.#chunks.length > 0 || this.#ended || this.#failure !== undefined);
      if (this.#chunks.length === 0) break;
      const piece = this.#takeAll();
      yield piece;
      read += piece.length;
    }
    if (this.#failure) throw this.#failure;
  }

  #takeAll(): Uint8Array {
    const chunks = this.#chunks;
    this.#chunks = [];
    return chunks.length === 1 && chunks[0] ? chunks[0] : Buffer.concat(chunks);
  }
}
