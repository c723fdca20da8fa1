import type { Subscription } from '@nats-io/transport-node';
import { finishesWithin, oncePerTurn } from '../async.ts';
import { Component } from '../lifecycle/component.ts';
import { decodeParcels, encodeParcels, Kind, type Parcel } from '../protocol/parcels.ts';
import { collectSpentChunks } from '../protocol/spent-chunks.ts';
import type { Bus } from './bus.ts';

/** More than a parcel's own fields take, and more than a message's. */
const OVERHEAD_BYTES = 128;
const MAX_BATCH_BYTES = 512 * 1024;
/** No parcel comes near this: it only bounds what a faulty sender can make us allocate. */
const MAX_FRAGMENTED_BYTES = 4 * 1024 * 1024;
const LAST_PARCELS_MS = 1000;
const NO_RESPONDERS = 503;
const RECONNECTIONS = 'penstock.reconnected';

/** For a sender that wants to know what became of its parcels. */
export interface LossListener {
  /** Nobody was listening for `member`, so this batch certainly did not arrive. */
  returned(member: string, batch: number): void;
  /** `member` was without NATS for a time, so anything to or from it may have been lost. */
  reconnected(member: string): void;
}

interface Batch {
  number: number;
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
  readonly #fragments = new Map<string, { bytes: Buffer; filled: number }>();
  readonly #flushSoon = oncePerTurn(() => this.flush());
  readonly #losses: LossListener | undefined;
  #batches = new Map<string, Batch>();
  #subscription: Subscription | undefined;
  #batchCount = 0;

  constructor(bus: Bus, selfId: string, receive: (sender: string, parcel: Parcel) => void, losses?: LossListener) {
    super('courier');
    this.#bus = bus;
    this.#selfId = selfId;
    this.#receive = receive;
    this.#losses = losses;
    bus.onChange(() => {
      if (this.available && bus.connected) bus.publish(RECONNECTIONS, encodeParcels(selfId, []));
    });
  }

  /** Gives the number of the parcel's batch. Its bytes must stay as they are until the turn ends. */
  send(to: string, parcel: Parcel): number {
    const size = (parcel[3]?.length ?? 0) + OVERHEAD_BYTES;
    let batch = this.#batches.get(to);
    if (batch && batch.bytes + size > Math.min(this.#room, MAX_BATCH_BYTES)) {
      this.#publish(to, batch);
      batch = undefined;
    }
    if (!batch) this.#batches.set(to, (batch = this.#newBatch()));
    collectSpentChunks(parcel);
    batch.parcels.push(parcel);
    batch.bytes += size;
    this.#flushSoon();
    return batch.number;
  }

  /** Sends an empty batch, which is returned if the member is no longer connected. */
  probe(member: string): void {
    this.#publish(member, this.#newBatch());
  }

  flush(): void {
    if (this.#batches.size === 0) return;
    for (const [to, batch] of this.#batches) this.#publish(to, batch);
    // Not `clear()`, which would keep every batch until a full collection: see `IdTable`.
    this.#batches = new Map();
  }

  /** Drops what is held of a member that is gone. */
  forget(member: string): void {
    this.#fragments.delete(member);
  }

  protected override onStart(): void {
    this.#subscription = this.#bus.subscribe(subjectOf(this.#selfId), (message) => this.#open(message));
    const losses = this.#losses;
    if (!losses) return;
    this.#bus.subscribe(RECONNECTIONS, (message) => losses.reconnected(decodeParcels(message).sender));
    this.#bus.connection.subscribe(`${returnsOf(this.#selfId)}.*.*`, {
      callback: (error, message) => {
        if (error || message.headers?.code !== NO_RESPONDERS) return;
        const [member = '', batch] = message.subject.split('.').slice(-2);
        losses.returned(member, Number(batch));
      },
    });
  }

  /** Stops listening before the last flush, so that a parcel on its way here is either answered or returned. */
  protected override async onStop(): Promise<void> {
    this.flush();
    if (!this.#subscription || !this.#bus.connected) return;
    await finishesWithin(
      LAST_PARCELS_MS,
      this.#subscription.drain().catch(() => undefined),
    );
    this.flush();
  }

  get #room(): number {
    return this.#bus.maxPayload - OVERHEAD_BYTES;
  }

  #newBatch(): Batch {
    return { number: ++this.#batchCount, parcels: [], bytes: 0 };
  }

  #publish(to: string, { number, parcels }: Batch): void {
    if (!this.#bus.connected) return;
    const { connection } = this.#bus;
    // NATS itself answers to this subject, and only if the message has no subscriber.
    const options = this.#losses && { reply: `${returnsOf(this.#selfId)}.${to}.${number}` };
    const message = encodeParcels(this.#selfId, parcels);
    if (message.length <= this.#bus.maxPayload) {
      connection.publish(subjectOf(to), message, options);
      return;
    }
    for (let at = 0; at < message.length; at += this.#room) {
      const fragment: Parcel = [Kind.Fragment, message.length, at, message.subarray(at, at + this.#room)];
      connection.publish(subjectOf(to), encodeParcels(this.#selfId, [fragment]), options);
    }
  }

  #open(message: Uint8Array): void {
    const { sender, parcels } = decodeParcels(message);
    for (const parcel of parcels) {
      collectSpentChunks(parcel);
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

function returnsOf(member: string): string {
  return `penstock.returns.${member}`;
}

function subjectOf(member: string): string {
  return `penstock.parcels.${member}`;
}
