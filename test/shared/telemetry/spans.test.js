import { context, propagation, ROOT_CONTEXT, trace } from '@opentelemetry/api';
import test from 'ava';
import fc from 'fast-check';
import { RecentTraces } from '#services/coordinator/traces.js';
import { RequestSampler } from '#services/ingress/request-spans.js';
import { mdc } from '#shared/logging/mdc.js';
import { encode } from '#shared/protocol/codec.js';
import { runInScope } from '#shared/request-scope.js';
import { registerTracing } from '#shared/telemetry/api/register.js';
import { OtelEnvironment } from '#shared/telemetry/otlp/environment.js';
import { otlpSettings } from '#shared/telemetry/otlp/settings.js';
import { RECENT_SPANS } from '#shared/telemetry/recent-spans.js';
import { SpanOutlet } from '#shared/telemetry/span-outlet.js';
import { routeSpans, Span } from '#shared/telemetry/span.js';
import { Audience, continueTrace } from '#shared/telemetry/trace-context.js';
import { startCollector } from '../../support/collector.js';
import { until } from '../../support/wait.js';

const MEMBER = { id: 'ingress-1', role: 'ingress' };
const envOf = (variables, warn = () => undefined) => new OtelEnvironment(variables, warn);
const traceFor = (audience) => ({ ...continueTrace(), sampled: true, audience });
const record = (name) => new Span(traceFor(Audience.Collector), null, name, { attributes: { n: 1 } }).end();

registerTracing(import.meta.filename);

async function exportingTo({ url }, variables) {
  const outlet = new SpanOutlet({}, MEMBER, envOf({ OTEL_EXPORTER_OTLP_ENDPOINT: url, ...variables }));
  await outlet.start();
  return outlet;
}

for (const [protocol, type] of [
  ['http/protobuf', 'application/x-protobuf'],
  ['http/json', 'application/json'],
]) {
  test.serial(`spans that wait are flushed at stop, as ${protocol}`, async (t) => {
    const collector = await startCollector(t);
    const outlet = await exportingTo(collector, {
      OTEL_EXPORTER_OTLP_PROTOCOL: protocol,
      OTEL_EXPORTER_OTLP_COMPRESSION: ' GZIP ',
      OTEL_EXPORTER_OTLP_HEADERS: 'authorization=Basic%20eA==',
      OTEL_SERVICE_NAME: 'shop',
      OTEL_RESOURCE_ATTRIBUTES: 'service.name=other, region=eu',
    });
    record('naïve');
    await outlet.stop();
    const headers = { 'content-type': type, 'content-encoding': 'gzip', authorization: 'Basic eA==' };
    t.like(collector.requests, [{ url: '/v1/traces', headers }]);
    const resource = { 'service.name': 'shop', region: 'eu' };
    t.like(collector.spans, [{ name: 'naïve', attributes: { n: 1 }, resource }]);
  });
}

test.serial('while a batch is tried again, the queue keeps only what it has room for', async (t) => {
  const collector = await startCollector(t, (count) => (count === 1 ? 503 : 200));
  const outlet = await exportingTo(collector, { OTEL_BSP_MAX_QUEUE_SIZE: '2' });
  for (const name of 'abcdefg') record(name);
  await until(() => collector.spans.length >= 4);
  await outlet.stop();
  t.is(collector.spans.map(({ name }) => name).join(''), 'abcd');
});

test.serial('a collector that never answers does not hold up a stop', async (t) => {
  const collector = await startCollector(t, () => null);
  const forEver = { OTEL_EXPORTER_OTLP_TIMEOUT: '9999999', OTEL_BSP_EXPORT_TIMEOUT: '9999999' };
  const outlet = await exportingTo(collector, { ...forEver, OTEL_BSP_SCHEDULE_DELAY: '0' });
  record('a');
  await until(() => collector.requests.length);
  await outlet.stop();
  t.is(outlet.state, 'STOPPED');
});

test('there is an exporter only where the variables ask for one', (t) => {
  const urlOf = (variables) => otlpSettings('traces', envOf(variables))?.url.href;
  const base = { OTEL_EXPORTER_OTLP_ENDPOINT: 'http://c.test/otlp' };
  t.is(urlOf({}), undefined);
  t.is(urlOf(base), 'http://c.test/otlp/v1/traces');
  t.is(urlOf({ ...base, OTEL_EXPORTER_OTLP_TRACES_ENDPOINT: 'https://t.test/in' }), 'https://t.test/in');
  t.is(urlOf({ OTEL_TRACES_EXPORTER: 'otlp' }), 'http://localhost:4318/v1/traces');
  t.is(urlOf({ ...base, OTEL_TRACES_EXPORTER: 'none' }), undefined);
  t.is(urlOf({ ...base, OTEL_SDK_DISABLED: 'TRUE' }), undefined);
  const warnings = [];
  const env = envOf({ ...base, OTEL_EXPORTER_OTLP_PROTOCOL: 'grpc' }, (warning) => warnings.push(warning));
  t.is(otlpSettings('traces', env).protocol, 'http/protobuf');
  t.deepEqual(warnings, ['OTEL_EXPORTER_OTLP_PROTOCOL is ignored: it must be one of http/protobuf, http/json']);
});

/** Of 256 requests in one second, with evenly spread trace ids. */
function countSampled(exporting, variables, flags) {
  const sampler = new RequestSampler({ exporting }, envOf(variables));
  return Array.from({ length: 256 }, (_, index) => {
    const traceId = index.toString(16).padStart(2, '0').repeat(15) + '01';
    const head = { method: 'GET', target: '/', trace: { traceId, spanId: 'b'.repeat(16), sampled: flags === '01' } };
    return sampler.begin(head, flags ? { traceparent: `00-${traceId}-${'c'.repeat(16)}-${flags}` } : {}, 5000);
  }).filter(Boolean).length;
}

test('the sampler is the one named, and without a collector no client gets more than a few traces', (t) => {
  const quarter = (name) => ({ OTEL_TRACES_SAMPLER: name, OTEL_TRACES_SAMPLER_ARG: '0.25' });
  t.is(countSampled(true, {}), 256);
  t.is(countSampled(true, {}, '00'), 0);
  t.is(countSampled(true, quarter('always_on'), '00'), 256);
  t.is(countSampled(true, quarter('always_off'), '01'), 0);
  t.is(countSampled(true, quarter('traceidratio'), '01'), 64);
  t.is(countSampled(true, quarter('parentbased_traceidratio')), 64);
  t.is(countSampled(true, quarter('parentbased_traceidratio'), '01'), 256);
  t.is(countSampled(false, {}, '01'), 4);
  t.is(countSampled(false, { OTEL_SDK_DISABLED: 'true' }), 0);
});

test.serial("the console's store lists the latest traces, and forgets the oldest", async (t) => {
  let receive;
  const bus = { subscribe: (_subject, callback) => (receive = callback), publish: (_subject, bytes) => receive(bytes) };
  const traces = new RecentTraces(bus);
  await traces.start();
  await new SpanOutlet(bus, MEMBER, envOf({})).start();
  const all = Array.from({ length: 501 }, () => traceFor(Audience.Console));
  for (const each of all) new Span(each, null, 'GET', { kind: 'server' }).end();
  const get = (query) => traces.routes['GET /api/traces']({ url: `/api/traces${query}` });
  t.is(JSON.parse(get('').body).traces.length, 500);
  t.is(get(`?id=${all[0].traceId}`).status, 404);
  t.like(JSON.parse(get(`?id=${all[1].traceId}`).body).spans, [{ name: 'GET', service: 'penstock-ingress' }]);
});

test.serial('whatever an application puts in a span, the record is valid and fits a message', (t) => {
  let ended;
  routeSpans((span) => (ended = span));
  const value = fc.oneof(fc.anything({ maxDepth: 1, maxKeys: 3 }), fc.constant('€'.repeat(9000)));
  const attributes = fc.dictionary(fc.string(), value, { minKeys: 40, maxKeys: 60 });
  const property = fc.property(attributes, (given) => {
    const span = new Span(traceFor(Audience.Console), null, 'x', { attributes: given });
    span.addEvent('y', given).end();
    RECENT_SPANS.decode(RECENT_SPANS.encode([{ ...ended, service: 's', member: 'm' }]));
    return encode(ended).length < 192 * 1024;
  });
  t.notThrows(() => fc.assert(property, { seed: 7, numRuns: 15 }));
});

test("an active span shares its request's MDC", (t) => {
  runInScope({ requestId: 'r', trace: continueTrace(), mdc: undefined }, () => {
    trace.getTracer('shop').startActiveSpan('inner', () => mdc.put('user', 'ann'));
    t.is(mdc.get('user'), 'ann');
  });
});

test('baggage survives being injected and extracted', (t) => {
  const text = fc.string({ unit: 'grapheme', minLength: 1 });
  const property = fc.property(text, text, (key, value) => {
    const carrier = {};
    const laden = propagation.setBaggage(ROOT_CONTEXT, propagation.createBaggage().setEntry(key, { value }));
    context.with(laden, () => propagation.inject(context.active(), carrier));
    return propagation.getBaggage(propagation.extract(ROOT_CONTEXT, carrier)).getEntry(key).value === value;
  });
  t.notThrows(() => fc.assert(property, { seed: 7 }));
});
