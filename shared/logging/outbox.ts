import { setTimeout as sleep } from 'node:timers/promises';
import { jetstream } from '@nats-io/jetstream';
import { finishesWithin } from '../async.ts';
import type { Bus } from '../cluster/bus.ts';
import { messageOf } from '../errors.ts';
import { Component } from '../lifecycle/component.ts';
import { sizeBound, toAccessTuple } from './access-record.ts';
import { BatchBuilder, type SealedBatch } from './batch-builder.ts';
import type { DetailList } from './detail-list.ts';
import { encodeLogEvent, type AccessEvent, type LogEvent } from './events.ts';
import { getLogger, getStdoutLogger } from './logger.ts';
import type { LoggingSettings } from './settings.ts';
import { createEventStream } from './stream.ts';

const log = getLogger('penstock.outbox');
const stdout = getStdoutLogger('penstock.outbox');

/** Each batch costs the broker a write and the sink a transaction, whatever its size. */
const LINGER_MS = 100;
const MAX_BATCH_BYTES = 512 * 1024;
/** For the message's headers and the batch's own fields. */
const ENVELOPE_BYTES = 512;
const BINARY_PREFIX_BYTES = 5;
const ACK_TIMEOUT_MS = 2000;
const COMMIT_TIMEOUT_MS = 5000;
const RETRY_MS = 100;
const COMPLAIN_AFTER_MS = 1000;
const REPORT_EVERY_MS = 5000;

export interface OutboxLimits {
  /** Of encoded batches that wait for JetStream. Beyond it, new events are dropped. */
  maxBytes?: number;
  flushTimeoutMs?: number;
}

/** Holds a member's events until JetStream has acknowledged them. */
export class EventOutbox extends Component {
  readonly #bus: Bus;
  readonly #maxBytes: number;
  readonly #flushTimeoutMs: number;
  readonly #access: BatchBuilder;
  readonly #logs: BatchBuilder;
  #queue: SealedBatch[] = [];
  #queuedBytes = 0;
  #wants = { access: true, logs: true };
  #linger: NodeJS.Timeout | undefined;
  #sending: Promise<void> | undefined;
  #hurrying = false;
  #closed = false;
  #dropped = 0;
  #reported = { dropped: 0, at: -Infinity };

  constructor(bus: Bus, memberId: string, { maxBytes = 32 * 1024 * 1024, flushTimeoutMs = 5000 }: OutboxLimits = {}) {
    super('outbox');
    this.#bus = bus;
    this.#maxBytes = maxBytes;
    this.#flushTimeoutMs = flushTimeoutMs;
    this.#access = new BatchBuilder('access', memberId);
    this.#logs = new BatchBuilder('log', memberId);
    this.on('periodic', () => {
      if (performance.now() - this.#reported.at >= REPORT_EVERY_MS) this.#reportDrops();
    });
  }

  /** How many events were given up since the start. */
  get dropped(): number {
    return this.#dropped;
  }

  /** Of the batches that wait for JetStream. */
  get queuedBytes(): number {
    return this.#queuedBytes;
  }

  get full(): boolean {
    return this.#queuedBytes >= this.#maxBytes;
  }

  configure({ access, root, loggers }: LoggingSettings): void {
    const logs = [root, ...Object.values(loggers)].some(({ appenders }) => appenders.length > 0);
    this.#wants = { access: access.length > 0, logs };
  }

  /** Tells whether the event was taken. */
  access(event: AccessEvent, withHeaders = false, details?: DetailList): boolean {
    if (!this.#wants.access) return false;
    const tuple = toAccessTuple(event, withHeaders, details);
    return this.#add(this.#access, tuple, sizeBound(tuple));
  }

  /** Sends the event at the end of this turn, and tells whether JetStream had it in time. If not, it may yet get it. */
  async commitAccess(event: AccessEvent, withHeaders = false, details?: DetailList): Promise<boolean> {
    if (!this.access(event, withHeaders, details)) return false;
    const receipt = this.#access.receipt();
    if (!this.#hurrying) setImmediate(() => void this.#send());
    this.#hurrying = true;
    return (await finishesWithin(COMMIT_TIMEOUT_MS, receipt)) && receipt;
  }

  log(event: LogEvent): void {
    this.logEncoded(encodeLogEvent(event));
  }

  /** Takes the result of `encodeLogEvent`, and keeps it. */
  logEncoded(bytes: Uint8Array): void {
    if (this.#wants.logs) this.#add(this.#logs, bytes, bytes.length + BINARY_PREFIX_BYTES);
  }

  /** Sends what is waiting, and tells whether JetStream had it before the deadline. */
  flush(): Promise<boolean> {
    return finishesWithin(this.#flushTimeoutMs, this.#send());
  }

  protected override onStart(): void {
    this.#closed = false;
  }

  protected override async onStop(): Promise<void> {
    await this.flush();
    this.#closed = true;
    clearTimeout(this.#linger);
    this.#linger = undefined;
    this.#sealAll();
    for (const batch of this.#queue) this.#drop(batch);
    this.#queue = [];
    this.#queuedBytes = 0;
    this.#reportDrops();
  }

  #add(builder: BatchBuilder, event: unknown, size: number): boolean {
    const limit = Math.min(MAX_BATCH_BYTES, this.#bus.maxPayload - ENVELOPE_BYTES);
    if (this.#closed || this.full) {
      this.#dropped++;
      return false;
    }
    // The size is an upper bound, so an event beyond the limit may yet fit in a batch of its own.
    if (builder.size + size > limit) this.#seal(builder);
    builder.add(event, size);
    this.#linger ??= setTimeout(() => void this.#send(), LINGER_MS);
    return true;
  }

  #drop({ count, receipt }: SealedBatch): void {
    this.#dropped += count;
    receipt?.resolve(false);
  }

  #seal(builder: BatchBuilder): void {
    if (builder.size === 0) return;
    const batch = builder.seal();
    this.#queue.push(batch);
    this.#queuedBytes += batch.bytes.length;
  }

  #sealAll(): void {
    this.#seal(this.#access);
    this.#seal(this.#logs);
  }

  /** Resolves once JetStream has everything that was added before the call. */
  async #send(): Promise<void> {
    // The spent timer stays set meanwhile: during an outage, batches fill up rather than multiply.
    while (this.#sending) await this.#sending;
    clearTimeout(this.#linger);
    this.#linger = undefined;
    this.#hurrying = false;
    this.#sealAll();
    this.#sending = this.#sendQueue().finally(() => (this.#sending = undefined));
    await this.#sending;
  }

  async #sendQueue(): Promise<void> {
    for (let batch = this.#queue[0]; batch; batch = this.#queue[0]) {
      await this.#deliver(batch);
      if (this.#queue[0] !== batch) return;
      this.#queue.shift();
      this.#queuedBytes -= batch.bytes.length;
    }
  }

  async #deliver(batch: SealedBatch): Promise<void> {
    const { subject, messageId, bytes, receipt } = batch;
    const complainAt = performance.now() + COMPLAIN_AFTER_MS;
    let complained = false;
    while (!this.#closed) {
      if (bytes.length + messageId.length + ENVELOPE_BYTES / 8 > this.#bus.maxPayload) {
        this.#drop(batch);
        return;
      }
      try {
        if (!this.#bus.connected) throw new Error('not connected to NATS');
        await jetstream(this.#bus.connection).publish(subject, bytes, { msgID: messageId, timeout: ACK_TIMEOUT_MS });
        receipt?.resolve(true);
        return;
      } catch (error) {
        const cause = await this.#restoreStream(error);
        if (!complained && performance.now() >= complainAt) {
          complained = true;
          stdout.warn('events are waiting for JetStream: {}', messageOf(cause));
        }
        await sleep(RETRY_MS);
      }
    }
  }

  /** A missing stream looks like a server without JetStream. Returns the best explanation of the failure. */
  async #restoreStream(error: unknown): Promise<unknown> {
    if (!(error instanceof Error && error.name === 'JetStreamNotEnabled')) return error;
    return createEventStream(this.#bus).then(
      () => error,
      (cause: unknown) => cause,
    );
  }

  #reportDrops(): void {
    const count = this.#dropped - this.#reported.dropped;
    if (count === 0) return;
    this.#reported = { dropped: this.#dropped, at: performance.now() };
    // A report that would be dropped in its turn goes to stdout.
    (this.full || this.#closed ? stdout : log).warn(
      'dropped {} events that JetStream did not take in time, or that exceed its max_payload ({} in all)',
      count,
      this.#dropped,
    );
  }
}
