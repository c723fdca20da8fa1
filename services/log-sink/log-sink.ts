import { Member, type MemberOptions } from '../../shared/cluster/member.ts';
import { routeLogs } from '../../shared/logging/routing.ts';
import { Deliveries } from './deliveries.ts';

export interface LogSinkOptions extends MemberOptions {
  /** Holds `logs.db`, for a database appender without a `url`. */
  dataDir: string;
}

/** Takes events from JetStream to the appenders. It works on through SHUTDOWN, as other members still send events. */
export class LogSink extends Member {
  constructor(options: LogSinkOptions) {
    super('log-sink', ['logging'], options);
    this.phases.on('CONFIG', async () => {
      const { logging, folder, app } = this.config;
      await this.launch(new Deliveries(this.bus, logging, { config: folder, data: options.dataDir }, app));
    });
  }

  /** The appenders drain after this, so the sink's own events must be in the stream by then. */
  protected override async onStop(): Promise<void> {
    await super.onStop();
    routeLogs(null);
    if (this.bus.connected) await this.outbox.flush();
  }
}
