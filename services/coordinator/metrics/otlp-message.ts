import { ValueType, type Attributes, type HrTime } from '@opentelemetry/api';
import { JsonMetricsSerializer, ProtobufMetricsSerializer } from '@opentelemetry/otlp-transformer';
import { resourceFromAttributes } from '@opentelemetry/resources';
import { AggregationTemporality, DataPointType, type DataPoint, type MetricData } from '@opentelemetry/sdk-metrics';
import { DURATION_BOUNDS, SUM_AT } from '../../../shared/telemetry/metrics/catalogue.ts';
import type { Reading } from '../../../shared/telemetry/metrics/readings.ts';
import type { OtlpSettings } from '../../../shared/telemetry/otlp/settings.ts';
import { familiesOf, type Family, type Sample } from './families.ts';

export interface Envelope {
  readonly protocol: OtlpSettings['protocol'];
  readonly resource: Attributes;
  /** When counting began. */
  readonly since: number;
}

type Period = Pick<DataPoint<unknown>, 'startTime' | 'endTime'>;

export function toOtlp(readings: readonly Reading[], { protocol, resource, since }: Envelope): Uint8Array {
  const period = { startTime: hrTime(since), endTime: hrTime(Date.now()) };
  const metrics = familiesOf(readings).map((family) => metricData(family, period));
  const serializer = protocol === 'http/json' ? JsonMetricsSerializer : ProtobufMetricsSerializer;
  const message = serializer.serializeRequest({
    resource: resourceFromAttributes(resource),
    scopeMetrics: [{ scope: { name: 'penstock' }, metrics }],
  });
  return message ?? new Uint8Array();
}

function metricData({ name, kind, unit, description, samples }: Family, period: Period): MetricData {
  const common = {
    descriptor: { name, description, unit, valueType: unit === 's' ? ValueType.DOUBLE : ValueType.INT },
    aggregationTemporality: AggregationTemporality.CUMULATIVE,
  };
  const points = <Value>(valueOf: (values: readonly number[]) => Value): DataPoint<Value>[] =>
    samples.map((sample) => ({ ...period, attributes: attributesOf(sample), value: valueOf(sample.values) }));
  if (kind === 'histogram') return { ...common, dataPointType: DataPointType.HISTOGRAM, dataPoints: points(histogram) };
  const dataPoints = points(([value = 0]) => value);
  if (kind === 'gauge') return { ...common, dataPointType: DataPointType.GAUGE, dataPoints };
  return { ...common, dataPointType: DataPointType.SUM, isMonotonic: true, dataPoints };
}

function histogram(values: readonly number[]): {
  buckets: { boundaries: number[]; counts: number[] };
  count: number;
  sum: number;
} {
  const counts = values.slice(0, SUM_AT);
  const count = counts.reduce((sum, each) => sum + each);
  return { buckets: { boundaries: DURATION_BOUNDS, counts }, count, sum: values[SUM_AT] ?? 0 };
}

function attributesOf({ labels }: Sample): Attributes {
  return Object.fromEntries(
    labels.map(([name, value]) => [name, name === 'http.response.status_code' ? Number(value) : value]),
  );
}

function hrTime(ms: number): HrTime {
  return [Math.floor(ms / 1000), (ms % 1000) * 1e6];
}
