import type { Attributes } from '@opentelemetry/api';
import { finishesWithin } from '../../async.ts';
import { messageOf } from '../../errors.ts';
import { getStdoutLogger } from '../../logging/logger.ts';
import type { EndedSpan } from '../span.ts';
import type { OtelEnvironment } from './environment.ts';
import { OtlpSender } from './sender.ts';
import type { OtlpSettings } from './settings.ts';
import { spanSerialiser } from './span-serialiser.ts';

const log = getStdoutLogger('penstock.telemetry');

/** How long a stopping member waits for a collector: one that seems well, and one that is failing or silent. */
const LAST_EXPORT_MS = 1000;
const LAST_CHANCE_MS = 100;
const REPORT_DROPS_EVERY_MS = 60_000;

/** Sends spans in batches, one batch at a time, from a queue that drops what it has no room for. */
export class SpanExporter {
  readonly #sender: OtlpSender;
  readonly #serialise: (spans: EndedSpan[]) => Uint8Array;
  readonly #maxQueue: number;
  readonly #batchSize: number;
  readonly #delayMs: number;
  readonly #queue: EndedSpan[] = [];
  #timer: NodeJS.Timeout | undefined;
  #sending: Promise<void> | undefined;
  #sentAt = 0;
  #closing = false;
  #dropped = 0;
  #reportedAt = -Infinity;

  constructor(settings: OtlpSettings, resource: Attributes, env: OtelEnvironment) {
    this.#maxQueue = env.integer('OTEL_BSP_MAX_QUEUE_SIZE') ?? 2048;
    this.#batchSize = Math.min(env.integer('OTEL_BSP_MAX_EXPORT_BATCH_SIZE') ?? 512, this.#maxQueue);
    this.#delayMs = env.integer('OTEL_BSP_SCHEDULE_DELAY', 0) ?? 5000;
    const timeoutMs = Math.min(settings.timeoutMs, env.integer('OTEL_BSP_EXPORT_TIMEOUT') ?? 30_000);
    this.#sender = new OtlpSender({ ...settings, timeoutMs });
    this.#serialise = spanSerialiser(settings.protocol, resource);
  }

  add(span: EndedSpan): void {
    if (this.#queue.length < this.#maxQueue) this.#queue.push(span);
    else this.#dropped++;
    this.#plan();
  }

  async close(): Promise<void> {
    this.#closing = true;
    const silent = this.#sending !== undefined && performance.now() - this.#sentAt > LAST_EXPORT_MS;
    this.#sender.stopRetrying();
    this.#plan();
    await finishesWithin(silent || this.#sender.failing ? LAST_CHANCE_MS : LAST_EXPORT_MS, this.#idle());
    this.#dropped += this.#queue.splice(0).length;
    this.#sender.close();
    await this.#idle();
    this.#reportDrops();
  }

  #plan(): void {
    if (this.#sending || this.#queue.length === 0) return;
    if (this.#closing || this.#queue.length >= this.#batchSize) this.#sendBatch();
    else this.#timer ??= setTimeout(() => this.#sendBatch(), this.#delayMs).unref();
  }

  #sendBatch(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    this.#sentAt = performance.now();
    this.#sending = this.#export(this.#queue.splice(0, this.#batchSize)).then(() => {
      this.#sending = undefined;
      if (performance.now() - this.#reportedAt > REPORT_DROPS_EVERY_MS) this.#reportDrops();
      this.#plan();
    });
  }

  async #export(batch: EndedSpan[]): Promise<void> {
    try {
      if (await this.#sender.send(this.#serialise(batch))) return;
    } catch (error) {
      log.warn('cannot serialise spans: {}', messageOf(error));
    }
    this.#dropped += batch.length;
  }

  async #idle(): Promise<void> {
    while (this.#sending) await this.#sending;
  }

  #reportDrops(): void {
    if (this.#dropped === 0) return;
    log.warn('dropped {} spans that the collector did not take in time', this.#dropped);
    this.#dropped = 0;
    this.#reportedAt = performance.now();
  }
}
