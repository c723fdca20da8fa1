import { buffer } from 'node:stream/consumers';
import test from 'ava';
import { ClusterMetrics } from '#services/coordinator/metrics/cluster-metrics.js';
import { toPrometheus } from '#services/coordinator/metrics/prometheus.js';
import { Series } from '#services/coordinator/metrics/series.js';
import { Totals } from '#services/coordinator/metrics/totals.js';
import { MAX_SERIES, RequestMetrics } from '#services/ingress/request-metrics.js';
import { METRICS, SUM_AT } from '#shared/telemetry/metrics/catalogue.js';
import { reading } from '#shared/telemetry/metrics/readings.js';
import { METRICS_REPORTS, MetricsReporter } from '#shared/telemetry/metrics/report.js';
import { OtelEnvironment } from '#shared/telemetry/otlp/environment.js';
import { promtoolOn, total, withPromtool } from '../../support/prometheus.js';
import { startUpstream } from '../../support/upstream.js';
import { until } from '../../support/wait.js';

const DURATION = 'http_server_request_duration_seconds';

function counted(requests) {
  const metrics = new RequestMetrics();
  for (const { method = 'GET', route = '/a', status = 200, ms = 1 } of requests) {
    metrics.count({ head: { method, secure: false }, facts: { route }, status, durationMicros: ms * 1000 });
  }
  return metrics.readings;
}

const report = (member, readings, leaving = false) => ({ member, readings, leaving });
const sheds = (count) => reading('penstock.pool.sheds', count, 'default');
const depth = (count) => reading('penstock.pool.queue_depth', count, 'default');

test('a duration on a bound is in its bucket, and buckets accumulate', (t) => {
  const text = toPrometheus(counted([{ ms: 5 }, { ms: 6 }, { ms: 20_000 }]));
  const buckets = ['0.0025', '0.005', '0.01', '10', '+Inf'].map((le) => total(text, `${DURATION}_bucket`, { le }));
  t.deepEqual(buckets, [0, 1, 2, 2, 3]);
  t.is(total(text, `${DURATION}_sum`), 20.011);
});

test('past the limit on series, requests are counted by their status alone', (t) => {
  const readings = counted(Array.from({ length: MAX_SERIES + 50 }, (_, number) => ({ route: `/${number}` })));
  t.is(readings.length, MAX_SERIES + 1);
  t.is(total(toPrometheus(readings), `${DURATION}_count`, { http_request_method: '_OTHER' }), 50);
});

withPromtool(test, 'promtool passes every metric, whatever its labels hold', (t) => {
  const label = 'a"b\\c\n} 1\né';
  const readings = Object.entries(METRICS).map(([name, { kind, labels }]) => [
    name,
    labels.map(() => label),
    Array(kind === 'histogram' ? SUM_AT + 1 : 1).fill(1),
  ]);
  const text = toPrometheus(readings);
  t.deepEqual(promtoolOn(text), { status: 0, output: '' });
  t.is(total(text, 'penstock_pool_sheds_total', { pool: label }), 1);
});

test('counters outlive their member, gauges do not, and one that returns is not counted twice', (t) => {
  const totals = new Totals();
  totals.hear(report('a', [sheds(5), depth(2)]), 0);
  totals.hear(report('b', [sheds(1), depth(1)]), 0);
  t.deepEqual(totals.read(0), [sheds(6), depth(3)]);
  totals.hear(report('b', [sheds(2), depth(1)]), 9000);
  t.deepEqual(totals.read(9000), [sheds(7), depth(1)]);
  t.deepEqual(totals.hear(report('a', [sheds(8), depth(4)]), 9000), [sheds(3)]);
  totals.hear(report('b', [sheds(3), depth(1)], true), 9000);
  t.deepEqual(totals.read(9000), [sheds(11), depth(4)]);
});

test('what two sinks both see counts once', (t) => {
  const totals = new Totals();
  const seen = (count) => [reading('penstock.log.lost_batches', count), reading('penstock.log.lag', count, 'db')];
  for (const count of [3, 4]) for (const sink of ['a', 'b']) totals.hear(report(sink, seen(count)), 0);
  t.deepEqual(totals.read(0), seen(4));
});

test('readings that this release does not know are left out of a report', (t) => {
  const unknown = [
    ['constructor', [], [1]],
    ['penstock.members', [], [1]],
    ['penstock.members', ['worker'], []],
  ];
  const bytes = METRICS_REPORTS.encode(report('a', [...unknown, sheds(1)]));
  t.deepEqual(METRICS_REPORTS.decode(bytes).readings, [sheds(1)]);
});

test('a report that NATS refuses does not end its member', (t) => {
  const tell = () => {
    throw new Error('max_payload exceeded');
  };
  t.notThrows(() => new MetricsReporter({ member: 'a', measure: () => [], tell }).report());
});

test('the series has a point for every second, and keeps five minutes', (t) => {
  const series = new Series(1000);
  series.add(counted(Array(9).fill({ ms: 7 })), 2010);
  series.add(counted([{ status: 503, ms: 60_000 }]), 2020);
  t.deepEqual(series.points(2500), [
    { at: 0, requests: 0, errors: 0, p50: null, p95: null, p99: null },
    { at: 1000, requests: 10, errors: 1, p50: 7.778, p95: 10_000, p99: 10_000 },
  ]);
  const later = series.points(1_000_500);
  t.deepEqual([later.length, later[0].at], [300, 700_000]);
});

async function exporting(t, { leads = true, answers = true, ...variables }) {
  const received = [];
  const collector = await startUpstream(t, async (request, response) => {
    received.push({ url: request.url, type: request.headers['content-type'], body: await buffer(request) });
    if (answers) response.end();
  });
  const env = new OtelEnvironment({ OTEL_EXPORTER_OTLP_ENDPOINT: collector.url, ...variables });
  const metrics = new ClusterMetrics({ id: 'coordinator-1', leads: () => leads }, env);
  metrics.hear(report('a', [...counted([{ route: '/hello/{name}' }]), sheds(2), depth(1)]));
  await metrics.start();
  t.teardown(() => metrics.stop());
  return { metrics, received };
}

test('the leader exports protobuf at each interval', async (t) => {
  const { received } = await exporting(t, { OTEL_METRIC_EXPORT_INTERVAL: '20' });
  await until(() => received.length >= 2);
  t.like(received[1], { url: '/v1/metrics', type: 'application/x-protobuf' });
  // A KeyValue: field 1 is the key, and field 2 an AnyValue whose field 1 is the string.
  t.true(received[1].body.includes('\x0a\x0ahttp.route\x12\x0f\x0a\x0d/hello/{name}'));
});

test('the leader exports once more as it stops, here as JSON', async (t) => {
  const { metrics, received } = await exporting(t, { OTEL_EXPORTER_OTLP_PROTOCOL: 'http/json' });
  await metrics.stop();
  const [duration, queue, shed] = JSON.parse(received[0].body).resourceMetrics[0].scopeMetrics[0].metrics;
  t.like(duration, {
    name: 'http.server.request.duration',
    unit: 's',
    histogram: { dataPoints: [{ count: 1, sum: 0.001 }] },
  });
  t.like(duration.histogram.dataPoints[0].attributes, [{ key: 'http.response.status_code', value: { intValue: 200 } }]);
  t.like(queue.gauge, { dataPoints: [{ asInt: 1 }] });
  t.like(shed.sum, { aggregationTemporality: 2, isMonotonic: true, dataPoints: [{ asInt: 2 }] });
});

test('a collector that never answers does not hold up a stop', async (t) => {
  const { metrics } = await exporting(t, { answers: false, OTEL_EXPORTER_OTLP_TIMEOUT: '3600000' });
  await metrics.stop();
  t.is(metrics.state, 'DESTROYED');
});

for (const [when, options] of [
  ['by a standby', { leads: false }],
  ['with OTEL_METRICS_EXPORTER=none', { OTEL_METRICS_EXPORTER: 'none' }],
]) {
  test(`nothing is exported ${when}`, async (t) => {
    const { metrics, received } = await exporting(t, options);
    await metrics.stop();
    t.deepEqual(received, []);
  });
}
