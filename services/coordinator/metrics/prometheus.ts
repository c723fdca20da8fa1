import { DURATION_BOUNDS, SUM_AT } from '../../../shared/telemetry/metrics/catalogue.ts';
import type { Reading } from '../../../shared/telemetry/metrics/readings.ts';
import { familiesOf, type Family, type Sample } from './families.ts';

export const PROMETHEUS_MIME = 'text/plain; version=0.0.4; charset=utf-8';

const UPPER_BOUNDS = [...DURATION_BOUNDS.map(String), '+Inf'];

/** Prometheus's text format, with the names that OpenTelemetry's rules of translation give. */
export function toPrometheus(readings: readonly Reading[]): string {
  return familiesOf(readings).flatMap(linesOf).join('');
}

function linesOf({ name: dotted, kind, unit, description, samples }: Family): string[] {
  const name = underscored(dotted) + (unit === 's' ? '_seconds' : '') + (kind === 'counter' ? '_total' : '');
  return [
    `# HELP ${name} ${description}\n`,
    `# TYPE ${name} ${kind}\n`,
    ...samples.flatMap((sample) =>
      kind === 'histogram' ? histogramLines(name, sample) : line(name, pairsOf(sample), sample.values[0]),
    ),
  ];
}

function histogramLines(name: string, sample: Sample): string[] {
  const pairs = pairsOf(sample);
  let count = 0;
  const buckets = UPPER_BOUNDS.map((bound, at) => {
    count += sample.values[at] ?? 0;
    return line(`${name}_bucket`, [...pairs, `le="${bound}"`], count);
  });
  return [...buckets, line(`${name}_sum`, pairs, sample.values[SUM_AT]), line(`${name}_count`, pairs, count)];
}

function line(name: string, pairs: string[], value = 0): string {
  return `${name}${pairs.length > 0 ? `{${pairs.join(',')}}` : ''} ${value}\n`;
}

function pairsOf({ labels }: Sample): string[] {
  return labels.map(([name, value]) => `${underscored(name)}="${escaped(value)}"`);
}

function underscored(name: string): string {
  return name.replaceAll('.', '_');
}

function escaped(value: string): string {
  return value.replace(/["\\]/g, '\\$&').replaceAll('\n', '\\n');
}
