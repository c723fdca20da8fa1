import { oncePerTurn } from '../async.ts';
import { Component } from '../lifecycle/component.ts';
import { decodeParcels, encodeParcels, Kind, type Parcel } from '../protocol/parcels.ts';
import type { Bus } from './bus.ts';

/** More than a parcel's own fields take, and more than a message's. */
const OVERHEAD_BYTES = 128;
const MAX_BATCH_BYTES = 512 * 1024;
/** No parcel comes near this: it only bounds what a faulty sender can make us allocate. */
const MAX_FRAGMENTED_BYTES = 4 * 1024 * 1024;

interface Batch {
  parcels: Parcel[];
  bytes: number;
}

/**
 * Carries parcels between members, in order. What is sent to one member in one event-loop turn travels as one NATS
 * message, and a parcel that is too large for the server's payload limit travels in fragments.
 */
export class Courier extends Component {
  readonly #bus: Bus;
  readonly #selfId: string;
  readonly #receive: (sender: string, parcel: Parcel) => void;
  readonly #batches = new Map<string, Batch>();
  readonly #fragments = new Map<string, { bytes: Buffer; filled: number }>();
  readonly #flushSoon = oncePerTurn(() => this.flush());

  constructor(bus: Bus, selfId: string, receive: (sender: string, parcel: Parcel) => void) {
    super('courier');
    this.#bus = bus;
    this.#selfId = selfId;
    this.#receive = receive;
  }

  /** The parcel's bytes must stay as they are until the turn ends. */
  send(to: string, parcel: Parcel): void {
    const size = (parcel[3]?.length ?? 0) + OVERHEAD_BYTES;
    let batch = this.#batches.get(to);
    if (batch && batch.bytes + size > Math.min(this.#room, MAX_BATCH_BYTES)) {
      this.#publish(to, batch.parcels);
      batch = undefined;
    }
    if (!batch) this.#batches.set(to, (batch = { parcels: [], bytes: 0 }));
    batch.parcels.push(parcel);
    batch.bytes += size;
    this.#flushSoon();
  }

  flush(): void {
    for (const [to, batch] of this.#batches) this.#publish(to, batch.parcels);
    this.#batches.clear();
  }

  /** Drops what is held of a member that is gone. */
  forget(member: string): void {
    this.#fragments.delete(member);
  }

  protected override onStart(): void {
    this.#bus.subscribe(subjectOf(this.#selfId), (message) => this.#open(message));
  }

  protected override onStop(): void {
    this.flush();
  }

  get #room(): number {
    return this.#bus.maxPayload - OVERHEAD_BYTES;
  }

  #publish(to: string, parcels: Parcel[]): void {
    const message = encodeParcels(this.#selfId, parcels);
    if (message.length <= this.#bus.maxPayload) {
      this.#bus.publish(subjectOf(to), message);
      return;
    }
    for (let at = 0; at < message.length; at += this.#room) {
      const fragment: Parcel = [Kind.Fragment, message.length, at, message.subarray(at, at + this.#room)];
      this.#bus.publish(subjectOf(to), encodeParcels(this.#selfId, [fragment]));
    }
  }

  #open(message: Uint8Array): void {
    const { sender, parcels } = decodeParcels(message);
    for (const parcel of parcels) {
      if (parcel[0] === Kind.Fragment) this.#assemble(sender, parcel);
      else this.#receive(sender, parcel);
    }
  }

  #assemble(sender: string, [, total, offset, piece]: Parcel): void {
    const begins = offset === 0 && total <= MAX_FRAGMENTED_BYTES;
    const whole = begins ? { bytes: Buffer.alloc(total), filled: 0 } : this.#fragments.get(sender);
    this.#fragments.delete(sender);
    // After a gap the message is lost as a whole, like any other that NATS loses.
    if (!piece || whole?.filled !== offset || whole.bytes.length !== total) return;
    whole.bytes.set(piece, offset);
    whole.filled += piece.length;
    if (whole.filled < total) this.#fragments.set(sender, whole);
    else this.#open(whole.bytes);
  }
}

function subjectOf(member: string): string {
  return `penstock.parcels.${member}`;
}
