import test from 'ava';
import { defineApp, endpoint, httpResponse, HttpError, z } from 'penstock';
import { errorsOf, jsonOf, serve } from './serve.js';

const BYTES = 'application/octet-stream';
const results = [
  ['null', null, 204, undefined, ''],
  ['undefined', undefined, 204, undefined, ''],
  ['a string', 'é', 200, BYTES, 'é'],
  ['zero', 0, 200, BYTES, '0'],
  ['false', false, 200, BYTES, 'false'],
  ['bytes', Buffer.from('abc').subarray(1), 200, BYTES, 'bc'],
  ['an array', [1], 200, 'application/json', '[1]'],
  ['a lookalike of httpResponse', { code: 418, body: 'x' }, 200, 'application/json', '{"code":418,"body":"x"}'],
  ['httpResponse', httpResponse({ code: 418, mime: 'text/plain', body: 'no' }), 418, 'text/plain', 'no'],
  ['a body on a 204', httpResponse({ code: 204, mime: 'text/plain', body: 'no' }), 204, 'text/plain', ''],
];
for (const [what, result, ...expected] of results) {
  test(`the answer for ${what}`, async (t) => {
    const response = await (await serve(t, { process: () => result })).request('GET', '/');
    t.deepEqual([response.status, response.headers['content-type'], await response.text()], expected);
  });
}

const faults = {
  'a returned Error': () => new Error('secret'),
  'a thrown string': () => Promise.reject('secret'),
  'a thrown object with a status': () => Promise.reject({ status: 404, message: 'secret' }),
  'an error that only has a status': () => Object.assign(new Error('secret'), { status: 404 }),
  'a line break in a header': () => httpResponse({ headers: { A: 'secret\r\nB: c' } }),
  'a line break in the reason': () => httpResponse({ status: 'secret\r\nB: c' }),
  'an impossible code': () => httpResponse({ code: 99 }),
  'a body that is not JSON': () => ({ secret: 1n }),
  'a Map': () => new Map(),
  'extensions that are not JSON': () => new HttpError(400, 'secret', { extensions: { n: 1n } }),
};
for (const [what, process] of Object.entries(faults)) {
  test(`${what} is a plain 500, logged with its stack and request id`, async (t) => {
    const app = await serve(t, { process });
    const response = await app.request('GET', '/');
    const requestId = response.headers['x-request-id'];
    t.is(response.headers['content-type'], 'application/problem+json');
    t.deepEqual(await response.json(), { type: 'about:blank', title: 'Internal Server Error', status: 500, requestId });
    t.like(app.logs, [{ level: 'ERROR', requestId }]);
    t.true(app.logs[0].stack.length > 1);
  });
}

test('an HttpError shows its message and headers, and a 4xx is not logged', async (t) => {
  const app = await serve(t, { process: () => new HttpError(429, 'slow down', { headers: { 'Retry-After': 3 } }) });
  const response = await app.request('GET', '/');
  t.like(await response.json(), { status: 429, detail: 'slow down' });
  t.is(response.headers['retry-after'], '3');
  t.deepEqual(app.logs, []);
});

test('the most specific url that has the method wins', async (t) => {
  const routes = ['GET /*', 'GET /a/*', 'GET /a/{x}', 'GET /a/b', 'POST /a/c', 'GET /{y}/b/c', 'GET /f/{rest*}'];
  const app = await serve(
    t,
    routes.map((route) => route.split(' ')).map(([method, url]) => ({ method, url, process: (c) => [url, c.params] })),
  );
  const expected = {
    '/': ['/*', {}],
    '/a': ['/a/*', {}],
    '/a/': ['/a/*', {}],
    '/ab': ['/*', {}],
    '/a/b': ['/a/b', {}],
    '/a/c': ['/a/{x}', { x: 'c' }],
    '/a/100%2525': ['/a/{x}', { x: '100%25' }],
    '/z/b/c': ['/{y}/b/c', { y: 'z' }],
    '/f/g/h': ['/f/{rest*}', { rest: 'g/h' }],
  };
  for (const [path, answer] of Object.entries(expected)) t.deepEqual(await jsonOf(app.request('GET', path)), answer);
});

test('404, 405, OPTIONS and HEAD', async (t) => {
  const app = await serve(t, [
    { method: 'GET', url: '/a/b', process: () => 'é' },
    { method: 'PUT', url: '/a/{x}', process: () => null },
  ]);
  const headers = { allow: 'GET, HEAD, OPTIONS, PUT' };
  t.is((await app.request('GET', '/b')).status, 404);
  t.like(await app.request('POST', '/a/b'), { status: 405, headers });
  t.like(await app.request('OPTIONS', '/a/b'), { status: 204, headers });
  t.like(await app.request('OPTIONS', '*'), { status: 204, headers });
  t.is((await app.request('GET', '*')).status, 400);
  const head = await app.request('HEAD', '/a/b');
  t.deepEqual([head.status, head.headers['content-length'], await head.text()], [200, '2', '']);
});

test('allowEncodedSlash keeps %2F within one parameter', async (t) => {
  const app = await serve(t, { url: '/p/{id}', process: ({ params }) => params }, { allowEncodedSlash: true });
  t.deepEqual(await jsonOf(app.request('GET', '/p/a%2fb%252F')), { id: 'a/b%2F' });
  t.is((await app.request('GET', '/p/..%2Fb')).status, 400);
});

test('before replaces the params, and every hook gets the anonymous user', async (t) => {
  const app = await serve(t, {
    before: ({ params, user }) => ({ trail: [params.a, user.name] }),
    process: ({ params, user }) => new Error([...params.trail, user.name].join()),
    error: ({ error, user }) => [error.message, user.name],
    after: ({ answer, user }) => [...answer.body, user.anonymous],
  });
  t.deepEqual(await jsonOf(app.request('GET', '/?a=1')), ['1,anonymous,anonymous', 'anonymous', true]);
});

test('error gets failures of parsing and before, and may let them through', async (t) => {
  const error = ({ error, params }) => (error.status === 400 ? { params: params ?? 'none' } : undefined);
  const app = await serve(t, [
    { params: z.object({ a: z.string() }), before: () => new HttpError(403), process: () => t.fail(), error },
    { url: '/lazy', process: ({ params }) => params, error },
  ]);
  t.deepEqual(await jsonOf(app.request('GET', '/')), { params: 'none' });
  t.deepEqual(await jsonOf(app.request('GET', '/lazy?a=%')), { params: 'none' });
  t.is((await app.request('GET', '/?a=1')).status, 403);
});

test('an error in after does not go to error', async (t) => {
  const app = await serve(t, { process: () => 1, error: () => t.fail(), after: () => new Error('late') });
  t.is((await app.request('GET', '/')).status, 500);
  t.regex(errorsOf(app)[0], /late/);
});

test('log carries the ids of the request and its trace', async (t) => {
  const traceId = 'ab'.repeat(16);
  const app = await serve(t, { logger: 'shop.orders', process: ({ log }) => log.debug('got {}', 3) });
  const { headers } = await app.request('GET', '/', { headers: { traceparent: `00-${traceId}-${'1'.repeat(16)}-01` } });
  t.like(app.logs, [{ logger: 'shop.orders', message: 'got 3', traceId, requestId: headers['x-request-id'] }]);
});

test('a mistake in a definition is refused where it is made', (t) => {
  const good = { method: 'GET', url: '/', process() {} };
  for (const url of ['a', '/:id', '/*/a', '/{a}.json', '/{a}/{a}', '/a//b', '/a?b']) {
    t.throws(() => endpoint({ ...good, url }), { message: /the endpoint url/ });
  }
  t.throws(() => endpoint({ ...good, params: { a: z.string() } }), { message: /schema/ });
  t.throws(() => endpoint({ ...good, befor() {} }), { message: /unknown key 'befor'/ });
  t.throws(() => defineApp({ endpoints: [good] }), { message: /not made by endpoint/ });
});

test('the headers that frame a body are not left to a handler', async (t) => {
  const headers = { Trailer: 'Expires', 'Transfer-Encoding': 'gzip', Kept: 'yes' };
  const response = await (await serve(t, { process: () => httpResponse({ headers }) })).request('GET', '/');
  t.like(response.headers, { trailer: undefined, 'transfer-encoding': undefined, kept: 'yes' });
});
