import { isDeepStrictEqual } from 'node:util';
import type { Reconfiguration, Settings } from '../../shared/cluster/config-follower.ts';
import { Member, type MemberOptions } from '../../shared/cluster/member.ts';
import type { Config } from '../../shared/config/config.ts';
import { routeLogs } from '../../shared/logging/routing.ts';
import type { Reading } from '../../shared/telemetry/metrics/readings.ts';
import { SpanOutlet } from '../../shared/telemetry/span-outlet.ts';
import { Deliveries } from './deliveries.ts';
import { SinkMetrics } from './metrics.ts';

export interface LogSinkOptions extends MemberOptions {
  /** Holds `logs.db`, for a database appender without a `url`. */
  dataDir: string;
}

/** Takes events from JetStream to the appenders. It works on through SHUTDOWN, as other members still send events. */
export class LogSink extends Member {
  readonly #dataDir: string;
  readonly #metrics = new SinkMetrics();
  #deliveries: Deliveries | undefined;

  constructor(options: LogSinkOptions) {
    super('log-sink', ['logging'], options);
    this.#dataDir = options.dataDir;
    this.add(new SpanOutlet(this.bus, this));
    this.phases.on('CONFIG', async () => {
      this.#deliveries = await this.launch(this.#deliveriesFor(this.config));
    });
  }

  /** The new appenders open at once, but are fed only when the old have stopped. Meanwhile events wait in the stream. */
  protected override async reconfigure({ config }: Settings): Promise<Reconfiguration | undefined> {
    if (this.#deliveries && isDeepStrictEqual(partsInUse(config), partsInUse(this.config))) return undefined;
    const next = this.add(this.#deliveriesFor(config));
    const discard = (): Promise<void> => this.dismiss(next);
    try {
      await next.init();
    } catch (error) {
      await discard();
      throw error;
    }
    const commit = async (): Promise<void> => {
      const former = this.#deliveries;
      this.#deliveries = undefined;
      if (former) await this.dismiss(former);
      await next.start();
      this.#deliveries = next;
    };
    return { commit, discard };
  }

  protected override measure(): Reading[] {
    return this.#deliveries?.available ? this.#metrics.measure(this.#deliveries) : [];
  }

  /** The appenders drain after this, so the sink's own events must be in the stream by then. */
  protected override async onStop(): Promise<void> {
    await super.onStop();
    routeLogs(null);
    if (this.bus.connected) await this.outbox.flush();
  }

  #deliveriesFor({ logging, folder, app }: Config): Deliveries {
    return new Deliveries(this.bus, logging, { config: folder, data: this.#dataDir }, app);
  }
}

function partsInUse({ logging, folder, app }: Config): unknown[] {
  return [logging, folder, app];
}
