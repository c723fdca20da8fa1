import { METRICS, type Metric } from '../../../shared/telemetry/metrics/catalogue.ts';
import type { Reading } from '../../../shared/telemetry/metrics/readings.ts';

export interface Sample {
  readonly labels: readonly (readonly [name: string, value: string])[];
  readonly values: readonly number[];
}

export interface Family extends Metric {
  readonly name: string;
  readonly samples: readonly Sample[];
}

/** Readings as both formats want them: grouped by metric, with their labels named and the empty ones left out. */
export function familiesOf(readings: readonly Reading[]): Family[] {
  return Object.entries(METRICS).flatMap(([name, metric]) => {
    const samples = readings
      .filter(([of]) => of === name)
      .map(([, given, values]) => ({
        labels: metric.labels.flatMap((label, at) => (given[at] ? [[label, given[at]] as const] : [])),
        values,
      }));
    return samples.length > 0 ? [{ ...metric, name, samples }] : [];
  });
}
