import test from 'ava';
import { defineApp, defineValve, endpoint } from 'penstock';
import { startApp } from 'penstock/testing';
import { until } from '../../../support/wait.js';

const identify = defineValve({
  name: 'identify',
  invoke(request, response, next) {
    const name = request.headers['x-name'];
    if (name) request.user = { name, roles: [] };
    request.attributes.set('tenant', name);
    return next();
  },
});
const application = defineApp({
  valves: [identify],
  endpoints: [endpoint({ method: 'GET', url: '/*', process: () => 'ok' })],
});

async function start(t, limits, settings) {
  const valves = ['identify', ...[limits].flat().map((rateLimit) => ({ rateLimit }))];
  const app = await startApp(application, { valves, ...settings });
  t.teardown(() => app.stop());
  return app;
}

async function statuses(app, requests) {
  const seen = [];
  for (const { path = '/', ...options } of requests) seen.push((await app.request('GET', path, options)).status);
  return seen;
}

const burst = (app, length) => Promise.all(Array.from({ length }, () => app.request('GET', '/')));

test('exactly the limit passes, and the rest are told when to come back', async (t) => {
  const responses = await burst(await start(t, { limit: '5', window: '1h' }), 20);
  const passed = responses.filter(({ status }) => status === 200);
  t.deepEqual(passed.map(({ headers }) => headers['ratelimit-remaining']).sort(), ['0', '1', '2', '3', '4']);
  const { status, headers } = responses.at(-1);
  t.is(status, 429);
  t.true(headers['retry-after'] > 3000 && headers['retry-after'] <= 3600);
});

test('a window ends', async (t) => {
  const app = await start(t, { limit: 1, window: '100ms' });
  await until(async () => (await burst(app, 2))[1].status === 429);
  t.true(await until(async () => (await app.request('GET', '/')).status === 200));
});

test('addresses count apart, and an IPv6 network as one', async (t) => {
  const addresses = ['192.0.2.1', '192.0.2.2', '::ffff:192.0.2.1', '2001:db8::1', '2001:db8::2', '2001:db8:0:1::1'];
  const requests = addresses.map((remoteAddr) => ({ remoteAddr }));
  t.deepEqual(await statuses(await start(t, { limit: 1 }), requests), [200, 200, 429, 200, 429, 200]);
});

test('a port that a proxy forwards with the address does not make another client', async (t) => {
  const addresses = ['192.0.2.1:4711', '192.0.2.1:4712', '192.0.2.1', '[2001:db8::1]:4711', '[2001:db8::2]:4712'];
  const requests = addresses.map((remoteAddr) => ({ remoteAddr }));
  t.deepEqual(await statuses(await start(t, { limit: 1 }), requests), [200, 429, 429, 200, 429]);
});

for (const key of ['user', 'header:X-Name', 'attribute:tenant']) {
  test(`the key ${key} counts apart from the address, which stands in for it`, async (t) => {
    const names = ['ann', 'b'.repeat(5000), 'ann', '127.0.0.1', undefined, undefined];
    const requests = names.map((name) => ({ headers: { 'x-name': name } }));
    t.deepEqual(await statuses(await start(t, { limit: 1, key }), requests), [200, 200, 429, 200, 200, 429]);
  });
}

test('two entries with the same rule count apart', async (t) => {
  const app = await start(t, [
    { limit: 1, paths: '/a' },
    { limit: 1, paths: '/b' },
  ]);
  t.deepEqual(await statuses(app, [{ path: '/a' }, { path: '/b' }, { path: '/a' }]), [200, 200, 429]);
});

test('an actor that cannot take the call is a 503, unless onError allows the request', async (t) => {
  for (const [onError, expected] of [
    [undefined, [200, 503]],
    ['allow', [200]],
  ]) {
    const app = await start(t, { limit: 100, onError }, { actors: { mailboxSize: 1 } });
    t.deepEqual([...new Set((await burst(app, 20)).map(({ status }) => status))], expected);
  }
});

test('an unknown key stops the start', async (t) => {
  await t.throwsAsync(start(t, { limit: 1, key: 'cookie' }), { message: /must be address, user, header:NAME/ });
});
