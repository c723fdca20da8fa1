import type { StreamInfo } from '@nats-io/jetstream';
import { Kvm, type KV } from '@nats-io/kv';
import { z } from 'zod';
import type { Bus } from '../../shared/cluster/bus.ts';
import { getStdoutLogger } from '../../shared/logging/logger.ts';
import { decode, detached, encode } from '../../shared/protocol/codec.ts';

const log = getStdoutLogger('penstock.sink');

const BUCKET = 'penstock-log-stream';
const KEY = 'account';
const VERSION = 1;
const REPORT_EVERY_MS = 30_000;

const accountSchema = z.object({
  version: z.literal(VERSION),
  /** When the stream was made. A new stream numbers its messages from 1 again. */
  stream: z.string(),
  /** Every message up to this one has been delivered, or counted as lost. */
  upTo: z.int(),
  lost: z.int(),
});

/**
 * Counts the batches that the stream's limits removed before a sink had seen every appender take them. A sink notes
 * what it is about to remove, so whatever else is gone was lost. The account is in NATS, so that it holds with several
 * sinks, and covers the time in which none ran.
 */
export class StreamLosses {
  readonly #bus: Bus;
  #bucket: KV | undefined;
  #batches = 0;
  #unreported = 0;
  #reportedAt = -Infinity;

  constructor(bus: Bus) {
    this.#bus = bus;
  }

  /** In the whole cluster, since it was set up. How many events they held is lost with them. */
  get batches(): number {
    return this.#batches;
  }

  /** Must succeed before the messages up to `settled` are removed. It fails if another sink gets in between. */
  async account({ created, state }: StreamInfo, settled: number): Promise<void> {
    const { connection, replicas } = this.#bus;
    const bucket = this.#bucket ?? (await new Kvm(connection).create(BUCKET, { replicas }));
    // It is kept only while it works, so that a deleted bucket is made again.
    this.#bucket = undefined;
    const entry = await bucket.get(KEY);
    const known = entry?.operation === 'PUT' ? accountSchema.safeParse(decode(entry.value)).data : undefined;
    const gone = Math.max(0, state.first_seq - 1);
    const accounted = !known ? gone : known.stream === created ? known.upTo : 0;
    const missing = Math.max(0, gone - accounted);
    const lost = (known?.lost ?? 0) + missing;
    const upTo = Math.max(accounted, gone, settled);
    if (known?.stream !== created || upTo > known.upTo) {
      const account = detached(encode({ version: VERSION, stream: created, upTo, lost }));
      await bucket.put(KEY, account, { previousSeq: entry?.revision ?? 0 });
    }
    this.#bucket = bucket;
    this.#batches = lost;
    this.#unreported += missing;
    this.#report();
  }

  #report(): void {
    if (this.#unreported === 0 || performance.now() - this.#reportedAt < REPORT_EVERY_MS) return;
    log.warn(
      "the stream's limits dropped {} batches of events before every appender had them ({} in all)",
      this.#unreported,
      this.#batches,
    );
    this.#unreported = 0;
    this.#reportedAt = performance.now();
  }
}
