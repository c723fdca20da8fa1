import { reading, type Reading } from '../../shared/telemetry/metrics/readings.ts';
import type { Deliveries } from './deliveries.ts';
import type { Lag } from './delivery.ts';

/** Only JetStream knows the lag, and a report waits for nothing: each has the answer to the question of the last. */
export class SinkMetrics {
  #lags: Lag[] = [];
  #asking: Promise<unknown> | undefined;

  measure(deliveries: Deliveries): Reading[] {
    this.#asking ??= deliveries
      .lag()
      .then(
        (lags) => (this.#lags = lags),
        // No figure is better than an old one. The bus and the feeds report the cause.
        () => (this.#lags = []),
      )
      .finally(() => (this.#asking = undefined));
    return [
      reading('penstock.log.lost_batches', deliveries.losses.batches),
      ...this.#lags.flatMap(({ appender, batches, ageMs }) => [
        reading('penstock.log.lag', ageMs / 1000, appender),
        reading('penstock.log.pending_batches', batches, appender),
      ]),
    ];
  }
}
