import test from 'ava';
import { defineApp, endpoint, httpResponse } from 'penstock';
import { startApp } from 'penstock/testing';

const SHOP = 'https://shop.test';
const ownHeaders = { Vary: 'Accept', 'Access-Control-Allow-Origin': '*' };
const application = defineApp({
  endpoints: [
    endpoint({ method: 'GET', url: '/', process: () => httpResponse({ headers: ownHeaders }) }),
    endpoint({ method: 'GET', url: '/broken', process: () => new Error('broken') }),
  ],
});

async function start(t, cors) {
  const app = await startApp(application, { valves: [{ cors }] });
  t.teardown(() => app.stop());
  return app;
}

test('only listed origins and their wildcard subdomains are granted', async (t) => {
  const app = await start(t, { origins: 'HTTPS://Shop.test:443/, https://*.example.test' });
  const allowed = [SHOP, 'https://a.example.test', 'https://a.b.example.test'];
  const others = ['http://shop.test', `${SHOP}:444`, `${SHOP}.evil.test`, 'https://example.test', 'null', undefined];
  for (const origin of [...allowed, ...others, 'https://evilexample.test', 'https://evil.test/.example.test']) {
    const { headers } = await app.request('GET', '/', { headers: { origin } });
    t.is(headers['access-control-allow-origin'], allowed.includes(origin) ? origin : undefined);
    t.is(headers.vary, 'Accept, Origin');
  }
});

test('errors have the headers too', async (t) => {
  const app = await start(t, { origins: [SHOP], credentials: 'true', exposedHeaders: ['X-Request-Id'] });
  for (const path of ['/broken', '/missing']) {
    t.like((await app.request('GET', path, { headers: { origin: SHOP } })).headers, {
      'access-control-allow-origin': SHOP,
      'access-control-allow-credentials': 'true',
      'access-control-expose-headers': 'X-Request-Id',
    });
  }
});

const preflight = (app, origin, method, names) =>
  app.request('OPTIONS', '/', {
    headers: { origin, 'access-control-request-method': method, 'access-control-request-headers': names },
  });

test('a preflight is answered by the valve', async (t) => {
  const app = await start(t, { origins: SHOP, methods: ['put'], headers: ['X-Token'], maxAge: 60 });
  t.like(await preflight(app, SHOP, 'PUT', 'X-TOKEN'), {
    status: 204,
    headers: {
      'access-control-allow-origin': SHOP,
      'access-control-allow-methods': 'PUT',
      'access-control-allow-headers': 'x-token',
      'access-control-max-age': '60',
      vary: 'Origin, Access-Control-Request-Method, Access-Control-Request-Headers',
    },
  });
  for (const asked of [
    ['https://other.test', 'PUT'],
    [SHOP, 'DELETE'],
    [SHOP, 'PUT', 'x-token,x-other'],
  ]) {
    t.like(await preflight(app, ...asked), { status: 403, headers: { 'access-control-allow-origin': undefined } });
  }
});

test('* grants everyone, and by default any header', async (t) => {
  t.like((await preflight(await start(t, { origins: '*' }), SHOP, 'DELETE', 'authorization')).headers, {
    'access-control-allow-origin': '*',
    'access-control-allow-headers': 'authorization',
    'access-control-max-age': '600',
  });
});

test('unsafe or malformed options stop the start', async (t) => {
  await t.throwsAsync(start(t, { origins: '*', credentials: true }), { message: /credentials cannot be allowed/ });
  for (const origins of ['shop.test', `${SHOP}/app`, 'https://*shop.test']) {
    await t.throwsAsync(start(t, { origins }), { message: /must be \*, or an origin/ });
  }
});
