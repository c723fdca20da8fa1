import type { Parcel } from '../../../shared/protocol/parcels.ts';

const CAPACITY = 1024 * 1024;
const [WRITTEN, READ, ANNOUNCED] = [0, 1, 2];
const COUNTER_BYTES = 3 * Int32Array.BYTES_PER_ELEMENT;
/** Kind (1 byte), id (4), value (8), length (4; -1 for no bytes). */
const HEADER_BYTES = 17;

export const MAX_RING_PARCEL_BYTES = CAPACITY / 2;

/** The room that a parcel with these bytes takes. */
export function sizeInRing(bytes: Uint8Array): number {
  return HEADER_BYTES + bytes.length;
}

/**
 * A queue of parcels in shared memory, with one writer and one reader. A parcel is within the reader's reach as soon
 * as it is written, so an answer or a log line gets out even if the thread's next handler never returns; a message
 * port would give that only at the price of a wake-up for every parcel.
 */
export class Ring {
  readonly memory: SharedArrayBuffer;
  /** The first two are byte counts, which wrap around at 2³² as the capacity divides it. */
  readonly #counters: Int32Array;
  readonly #data: Uint8Array;
  readonly #header = new Uint8Array(HEADER_BYTES);
  readonly #headerFields = new DataView(this.#header.buffer);

  constructor(memory = new SharedArrayBuffer(COUNTER_BYTES + CAPACITY)) {
    this.memory = memory;
    this.#counters = new Int32Array(memory, 0, 3);
    this.#data = new Uint8Array(memory, COUNTER_BYTES);
  }

  /** Blocks while the ring is full, after calling `onFull`. So a worker must never fill one. */
  write([kind, id, value, bytes]: Parcel, onFull?: () => void): void {
    const length = bytes?.length ?? 0;
    if (length > MAX_RING_PARCEL_BYTES) throw new RangeError(`a parcel of ${length} bytes does not fit the ring`);
    const start = Atomics.load(this.#counters, WRITTEN);
    const end = (start + HEADER_BYTES + length) | 0;
    for (let read; ((end - (read = Atomics.load(this.#counters, READ))) | 0) > CAPACITY;) {
      onFull?.();
      Atomics.wait(this.#counters, READ, read);
    }
    this.#headerFields.setUint8(0, kind);
    this.#headerFields.setInt32(1, id);
    this.#headerFields.setFloat64(5, value);
    this.#headerFields.setInt32(13, bytes ? length : -1);
    this.#copyIn(this.#header, start);
    if (bytes) this.#copyIn(bytes, start + HEADER_BYTES);
    Atomics.store(this.#counters, WRITTEN, end);
  }

  /** Wakes a reader that waits in `onAnnouncement`. */
  announce(): void {
    Atomics.add(this.#counters, ANNOUNCED, 1);
    Atomics.notify(this.#counters, ANNOUNCED);
  }

  /** Calls `read` after each announcement. */
  onAnnouncement(read: () => void, heard = 0): void {
    const { value } = Atomics.waitAsync(this.#counters, ANNOUNCED, heard);
    void Promise.resolve(value).then(() => {
      this.onAnnouncement(read, Atomics.load(this.#counters, ANNOUNCED));
      read();
    });
  }

  /** Hands over every parcel written so far. Their bytes are the receiver's to keep. */
  drain(receive: (parcel: Parcel) => void): void {
    const start = Atomics.load(this.#counters, READ);
    const end = Atomics.load(this.#counters, WRITTEN);
    if (start === end) return;
    const copy = this.#copyOut(start, (end - start) | 0);
    Atomics.store(this.#counters, READ, end);
    Atomics.notify(this.#counters, READ);
    const fields = new DataView(copy.buffer, copy.byteOffset, copy.length);
    for (let at = 0; at < copy.length;) {
      const length = fields.getInt32(at + 13);
      const next = at + HEADER_BYTES + Math.max(length, 0);
      const bytes = length < 0 ? null : copy.subarray(at + HEADER_BYTES, next);
      receive([fields.getUint8(at), fields.getInt32(at + 1), fields.getFloat64(at + 5), bytes]);
      at = next;
    }
  }

  #copyIn(bytes: Uint8Array, position: number): void {
    const at = position & (CAPACITY - 1);
    const untilEdge = CAPACITY - at;
    if (bytes.length <= untilEdge) {
      this.#data.set(bytes, at);
      return;
    }
    this.#data.set(bytes.subarray(0, untilEdge), at);
    this.#data.set(bytes.subarray(untilEdge), 0);
  }

  #copyOut(position: number, length: number): Buffer {
    const at = position & (CAPACITY - 1);
    const first = this.#data.subarray(at, at + length);
    return Buffer.concat([first, this.#data.subarray(0, length - first.length)], length);
  }
}
