import { randomBytes } from 'node:crypto';
import { encodeBatch, type EventKind } from './batch.ts';
import { eventSubject } from './stream.ts';

export interface SealedBatch {
  subject: string;
  messageId: string;
  bytes: Uint8Array;
  count: number;
}

/** Collects events of one kind, and numbers the batches that they make. */
export class BatchBuilder {
  /** No less than the encoded size of the events collected. */
  size = 0;
  readonly #kind: EventKind;
  readonly #source: string;
  #events: unknown[] = [];
  #sequence = 0;

  constructor(kind: EventKind, memberId: string) {
    this.#kind = kind;
    // Destinations remember a source for weeks, longer than a member's id is sure to be unique.
    this.#source = `${memberId}.${kind}.${randomBytes(6).toString('hex')}`;
  }

  add(event: unknown, size: number): void {
    this.#events.push(event);
    this.size += size;
  }

  seal(): SealedBatch {
    const events = this.#events;
    const id = { source: this.#source, sequence: ++this.#sequence };
    this.#events = [];
    this.size = 0;
    return {
      subject: eventSubject(this.#kind),
      messageId: `${id.source}.${id.sequence}`,
      bytes: encodeBatch(this.#kind, id, events),
      count: events.length,
    };
  }
}
