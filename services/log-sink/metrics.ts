import { reading, type Reading } from '../../shared/telemetry/metrics/readings.ts';
import type { Deliveries } from './deliveries.ts';
import type { Lag } from './delivery.ts';

/** Only JetStream knows the lag, and a report waits for nothing: each has the answer to the question of the last. */
export class SinkMetrics {
  #lags: Lag[] = [];
  #asking = false;

  measure(deliveries: Deliveries): Reading[] {
    if (!this.#asking) void this.#ask(deliveries);
    return [
      reading('penstock.log.lost_batches', deliveries.losses.batches),
      ...this.#lags.flatMap(({ appender, batches, ageMs }) => [
        reading('penstock.log.lag', ageMs / 1000, appender),
        reading('penstock.log.pending_batches', batches, appender),
      ]),
    ];
  }

  async #ask(deliveries: Deliveries): Promise<void> {
    this.#asking = true;
    // No figure is better than an old one. The bus and the feeds report the cause.
    this.#lags = await deliveries.lag().catch(() => []);
    this.#asking = false;
  }
}
