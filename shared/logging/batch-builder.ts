import { randomBytes } from 'node:crypto';
import { deferred, type Deferred } from '../async.ts';
import { encodeBatch, type EventKind } from './batch.ts';
import { eventSubject } from './stream.ts';

export interface SealedBatch {
  subject: string;
  messageId: string;
  bytes: Uint8Array;
  count: number;
  /** Only where someone waits to hear whether JetStream has it. */
  receipt: Deferred<boolean> | undefined;
}

/** Collects events of one kind, and numbers the batches that they make. */
export class BatchBuilder {
  /** No less than the encoded size of the events collected. */
  size = 0;
  readonly #kind: EventKind;
  readonly #source: string;
  #events: unknown[] = [];
  #sequence = 0;
  #receipt: Deferred<boolean> | undefined;

  constructor(kind: EventKind, memberId: string) {
    this.#kind = kind;
    // Destinations remember a source for weeks, longer than a member's id is sure to be unique.
    this.#source = `${memberId}.${kind}.${randomBytes(6).toString('hex')}`;
  }

  add(event: unknown, size: number): void {
    this.#events.push(event);
    this.size += size;
  }

  /** Tells whether JetStream has the events collected so far, once that is known. */
  receipt(): Promise<boolean> {
    return (this.#receipt ??= deferred<boolean>()).promise;
  }

  seal(): SealedBatch {
    const events = this.#events;
    const id = { source: this.#source, sequence: ++this.#sequence };
    const receipt = this.#receipt;
    this.#receipt = undefined;
    this.#events = [];
    this.size = 0;
    return {
      subject: eventSubject(this.#kind),
      messageId: `${id.source}.${id.sequence}`,
      bytes: encodeBatch(this.#kind, id, events),
      count: events.length,
      receipt,
    };
  }
}
