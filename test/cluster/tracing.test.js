import { cpSync, existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { site, startCluster } from '../support/cluster.js';
import { startCollector } from '../support/collector.js';
import { startUpstream } from '../support/upstream.js';
import { until } from '../support/wait.js';

const API = join('node_modules', '@opentelemetry', 'api');
const CALLER = '00f067aa0ba902b7';
const [SERVER, CLIENT, ERROR] = [2, 3, 2];
const teardowns = [];

const idOf = (letter) => letter.repeat(32);
const from = (letter, flags = '01') => ({ traceparent: `00-${idOf(letter)}-${CALLER}-${flags}` });

test.before(async (t) => {
  const file = { teardown: (action) => teardowns.unshift(action) };
  const collector = await startCollector(file);
  const upstream = await startUpstream(file, ({ headers }, response) => response.end(JSON.stringify(headers)));
  const valves = ['pass', { proxy: { url: upstream.url, paths: ['/up/*'] } }];
  const config = { valves, pools: { default: { threads: 1 } } };
  const folder = site(file, { app: new URL('traced-app.js', import.meta.url), config });
  cpSync(API, join(folder, API), { recursive: true });
  const env = { OTEL_EXPORTER_OTLP_ENDPOINT: collector.url, OTEL_BSP_SCHEDULE_DELAY: '20' };
  const cluster = await startCluster(file, { folder, env, args: ['--workers', '2'] });
  const spansOf = (letter) => collector.spans.filter(({ traceId }) => traceId === idOf(letter));
  const trace = (letter, count) => until(() => spansOf(letter).length >= count && spansOf(letter));
  t.context = { cluster, collector, upstream, spansOf, trace };
});

test.after.always(async () => {
  for (const teardown of teardowns) await teardown();
});

function outline(spans, parent = CALLER, depth = 0) {
  return spans
    .filter(({ parentSpanId }) => parentSpanId === parent)
    .sort((a, b) => Number(BigInt(a.startTimeUnixNano) - BigInt(b.startTimeUnixNano)))
    .flatMap(({ name, spanId }) => [' '.repeat(depth) + name, ...outline(spans, spanId, depth + 1)]);
}

const named = (spans, name) => spans.find((span) => span.name === name);

test.serial("a request is one trace, from the caller to the application's span in an actor", async (t) => {
  const { cluster, collector, trace } = t.context;
  const headers = { ...from('a'), tracestate: 'shop=1', baggage: 'tenant=caf%C3%A9' };
  const answer = await cluster.json('/carts/7?page=2&token=s3cret', { headers });
  const spans = await trace('a', 9);
  t.deepEqual(outline(spans), [
    'GET /carts/{id}',
    ' dispatch',
    '  queued',
    '  valve pass',
    '   endpoint GET /carts/{id}',
    '    checkout',
    '     cart/tenant',
    '      cart/tenant',
    '       price',
  ]);
  const server = named(spans, 'GET /carts/{id}');
  t.like(server, { kind: SERVER, traceState: 'shop=1', resource: { 'service.name': 'penstock-ingress' } });
  t.like(server.attributes, {
    'http.request.method': 'GET',
    'http.route': '/carts/{id}',
    'http.response.status_code': 200,
    'url.path': '/carts/7',
    'url.query': 'page=2&token=REDACTED',
    'server.port': cluster.port,
  });
  const checkout = named(spans, 'checkout');
  t.like(checkout, { scope: 'shop', attributes: { items: 3 } });
  const traceparent = `00-${idOf('a')}-${checkout.spanId}-01`;
  t.deepEqual(answer, { tenant: 'café', headers: { ...headers, traceparent } });

  const batch = await until(() => collector.spans.find(({ links }) => links[0]?.traceId === idOf('a')));
  t.like(batch, { links: [{ spanId: server.spanId }], resource: { 'service.name': 'penstock-log-sink' } });
});

test.serial('an unsampled request has no span, and still passes its context on', async (t) => {
  const { cluster, spansOf, trace } = t.context;
  const answer = await cluster.json('/carts/7', { headers: { ...from('b', '00'), baggage: 'tenant=x' } });
  t.is(answer.tenant, 'x');
  t.regex(answer.headers.traceparent, /^00-b{32}-\w{16}-00$/);
  await cluster.json('/carts/7', { headers: from('c') });
  await trace('c', 9);
  t.deepEqual(spansOf('b'), []);
});

test.serial("the upstream's parent is the proxy's client span", async (t) => {
  const { cluster, upstream, trace } = t.context;
  const headers = { ...from('d'), tracestate: 'shop=1', baggage: 'a=b' };
  const seen = await cluster.json('/up/x', { headers });
  const spans = await trace('d', 6);
  const call = spans.find(({ attributes }) => attributes['url.full'] === `${upstream.url}/up/x`);
  t.like(call, { name: 'GET', kind: CLIENT, parentSpanId: named(spans, 'valve proxy').spanId });
  t.is(call.attributes['http.response.status_code'], 200);
  t.like(seen, { ...headers, traceparent: `00-${idOf('d')}-${call.spanId}-01` });
});

test.serial('an error is recorded where it was thrown, and marks the server span', async (t) => {
  const { cluster, trace } = t.context;
  await cluster.fetch('/fail', { headers: from('e') });
  const spans = await trace('e', 5);
  t.like(named(spans, 'GET /fail'), { status: { code: ERROR }, attributes: { 'error.type': '500' } });
  t.like(named(spans, 'endpoint GET /fail'), {
    status: { code: ERROR, message: 'no stock' },
    events: [{ name: 'exception', attributes: { 'exception.type': 'RangeError' } }],
  });
});

test.serial('each attempt has a dispatch span of its own', async (t) => {
  const { cluster, spansOf } = t.context;
  const hung = join(cluster.folder, 'hung');
  const answer = cluster.fetch('/hang-once', { headers: from('f') });
  process.kill(await until(() => existsSync(hung) && Number(readFileSync(hung, 'utf8'))), 'SIGKILL');
  t.is((await answer).status, 200);
  await until(() => named(spansOf('f'), 'GET /hang-once'));
  const attempts = spansOf('f').filter(({ name }) => name === 'dispatch');
  t.like(attempts[0].attributes, { 'penstock.attempt': 1, 'error.type': 'Lost' });
  t.like(attempts.at(-1).attributes, { 'penstock.attempt': attempts.length, 'error.type': undefined });
});

test.serial("a span from a thread's last handler reaches the collector", async (t) => {
  const { cluster, collector } = t.context;
  await cluster.stop();
  t.truthy(named(collector.spans, 'last words'));
});
