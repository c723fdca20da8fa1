import { once } from 'node:events';
import { createServer } from 'node:net';
import { text } from 'node:stream/consumers';
import { gzipSync } from 'node:zlib';
import test from 'ava';
import fc from 'fast-check';
import { defineApp, defineValve } from 'penstock';
import { startApp } from 'penstock/testing';
import { startUpstream } from '../../../support/upstream.js';
import { until } from '../../../support/wait.js';
import { chunks, FORM, jsonOf } from '../thread/serve.js';

async function echo(request, response) {
  const { method, url, headers } = request;
  const body = await text(request).catch(() => null);
  response.end(JSON.stringify({ method, url, headers, body }));
}

/** `prepare` runs in a valve ahead of the proxy, and `records` gets each `request.upstream`. */
async function proxied(t, handler, { base = '', options, ahead = [], prepare, ...settings } = {}) {
  const upstream = await startUpstream(t, handler);
  const records = [];
  const probe = defineValve({
    name: 'probe',
    async invoke(request, response, next) {
      await prepare?.(request);
      await next();
      records.push(request.upstream);
    },
  });
  const valves = [...ahead, 'probe', { proxy: { url: upstream.url + base, ...options } }];
  const app = await startApp(defineApp({ valves: [probe] }), { valves, ...settings });
  t.teardown(() => app.stop());
  return { app, upstream, records };
}

test('a path keeps its spelling, unless the upstream could read it otherwise than the valves', async (t) => {
  const { app } = await proxied(t, echo, { base: '/app/' });
  for (const [sent, forwarded = sent] of [
    ['/a%20b/%2B+%3B%3f%c3%a9/%252F?q=%26+%zz&q'],
    ['/a?'],
    ['/x/..;/a%20b;v=1//c', '/a%20b/c'],
    ['/x/%2e%2E/y', '/y'],
    ['/%252F..%252Fadmin;%2f', '/%252F..%252Fadmin'],
    ['//other.invalid/a', '/other.invalid/a'],
    ['http://other.invalid/a?b', '/a?b'],
  ]) {
    t.is((await jsonOf(app.request('GET', sent))).url, `/app${forwarded}`);
  }
});

test('a rewritten path is encoded once, and an allowed encoded slash stays one', async (t) => {
  const ahead = [{ rewrite: { rules: 'RewriteRule ^/old/(.*)$ /new/$1' } }];
  const { app } = await proxied(t, echo, { ahead, allowEncodedSlash: true });
  const urlOf = async (target) => (await jsonOf(app.request('GET', target))).url;
  t.is(await urlOf('/old/a%2Fb%20c?q=%2520'), '/new/a%2Fb%20c?q=%2520');
  t.is(await urlOf('/a%252Fb'), '/a%252Fb');
  t.is(await urlOf('/old/a%252Fb'), '/new/a%252Fb');
  t.is(await urlOf('//a%252Fb'), '/a%252Fb');
  const names = fc.string({ unit: fc.constantFrom(...'a% ;?#+&=é€😀'), minLength: 1 });
  const survives = async (name) =>
    t.is(decodeURIComponent(await urlOf(`/old/${encodeURIComponent(name)}`)), `/new/${name}`);
  await fc.assert(fc.asyncProperty(names, survives), { seed: 4, numRuns: 50 });
});

test('an encoded slash in a path parameter does not have the path decoded twice', async (t) => {
  const { app } = await proxied(t, echo, { ahead: [{ rewrite: { rules: 'RewriteRule ^/old/(.*)$ /new/$1' } }] });
  t.is((await jsonOf(app.request('GET', '/old/a%2525;%2f'))).url, '/new/a%2525');
});

test("forwarding headers hold what is known, and not the client's word", async (t) => {
  const prepare = (request) => (request.headers['x-tenant'] = 'acme');
  const { app, upstream } = await proxied(t, echo, { ahead: ['remoteIp'], prepare });
  const traceId = 'ab'.repeat(16);
  const headers = {
    Host: 'shop.test:8080',
    Connection: 'X-Hop, X-Tenant, X-Forwarded-For',
    'X-Forwarded-For': '192.0.2.1, 192.0.2.2',
    'X-Forwarded-Proto': 'https',
    traceparent: `00-${traceId}-${'cd'.repeat(8)}-01`,
    ...Object.fromEntries(
      ['X-Hop', 'TE', 'Upgrade', 'Expect', 'Forwarded', 'X-Real-IP', 'X_Forwarded_For', 'X-Kept'].map((name) => [
        name,
        'é',
      ]),
    ),
  };
  const response = await app.request('GET', '/', { headers, remoteAddr: '203.0.113.9' });
  const { traceparent, ...seen } = (await response.json()).headers;
  t.regex(traceparent, new RegExp(`^00-${traceId}-(?!(cd){8})\\w{16}-01$`));
  t.deepEqual(seen, {
    host: upstream.address,
    connection: 'keep-alive',
    'x-kept': 'é',
    'x-tenant': 'acme',
    'x-forwarded-for': '203.0.113.9',
    'x-forwarded-host': 'shop.test:8080',
    'x-forwarded-port': '8080',
    'x-forwarded-proto': 'http',
    'x-request-id': response.headers['x-request-id'],
  });
  t.like((await jsonOf(app.request('GET', '/', { headers, remoteAddr: '10.0.0.1' }))).headers, {
    'x-forwarded-for': '192.0.2.2',
    'x-forwarded-proto': 'https',
  });
});

test('a body is forwarded after a valve has read it, and one over its limit is a 413', async (t) => {
  const prepare = (request) => (request.path === '/read' ? request.parameters() : (request.limits.maxBodySize = 4));
  const { app } = await proxied(t, echo, { prepare, options: { preserveHost: true } });
  for (const body of ['a=1&b=2', chunks('a=1', '&b=2')]) {
    const seen = await jsonOf(app.request('POST', '/read', { headers: FORM, body }));
    t.like(seen, { method: 'POST', body: 'a=1&b=2', headers: { host: 'localhost' } });
  }
  t.is((await app.request('POST', '/small', { body: chunks('abc', 'def') })).status, 413);
});

test('an answer keeps its cookies, encoding and reason, and loses its hop-by-hop headers', async (t) => {
  const packed = gzipSync('hello');
  const kept = ['Set-Cookie', 'a=1', 'Set-Cookie', 'b=é', 'Content-Encoding', 'gzip'];
  const { app, upstream, records } = await proxied(t, (request, response) => {
    response.sendDate = false;
    response.writeEarlyHints({ link: '</a.css>; rel=preload' });
    response.writeHead(201, 'Made', [...kept, 'Connection', 'X-Hop', 'X-Hop', '1', 'Keep-Alive', 'timeout=5']);
    response.end(packed);
  });
  const response = await app.request('GET', '/');
  t.like(response, { status: 201, statusText: 'Made' });
  t.deepEqual(response.rawHeaders.slice(0, -2), kept);
  t.deepEqual(await response.bytes(), packed);
  const [{ connectMs, headerMs, responseMs, ...record }] = records;
  t.deepEqual(record, { address: upstream.address, status: 201, bytes: packed.length });
  t.true(connectMs > 0 && connectMs <= headerMs && headerMs <= responseMs);
});

test('HEAD, 204 and 304 have no body', async (t) => {
  const { app } = await proxied(t, ({ url }, response) => {
    response.writeHead(Number(url.slice(1)), { ETag: '"1"', ...(url !== '/204' && { 'Content-Length': 50 }) }).end();
  });
  for (const [method, status, length] of [
    ['HEAD', 200, '50'],
    ['GET', 204],
    ['GET', 304],
  ]) {
    const response = await app.request(method, `/${status}`);
    t.like(response, { status, headers: { etag: '"1"', 'content-length': length } });
    t.is(await response.text(), '');
  }
});

test('a redirect is not followed, and leads the client through the proxy', async (t) => {
  const redirect = ({ headers }, response) => response.writeHead(302, { Location: headers.to }).end();
  const { app, upstream } = await proxied(t, redirect, { base: '/app' });
  for (const [to, location = to] of [
    [`${upstream.url}/app/a%2Fb?c=%20#d`, 'https://localhost/a%2Fb?c=%20#d'],
    [`//${upstream.address}/app`, 'https://localhost/'],
    ['/app/login', '/login'],
    ['/app//other.invalid', 'https://localhost//other.invalid'],
    ['/apple'],
    ['next'],
    ['https://other.invalid/app/a'],
  ]) {
    t.is((await app.request('GET', '/', { headers: { to }, secure: true })).headers.location, location);
  }
});

test('502 and 504 tell the client no address', async (t) => {
  const misbehave = ({ url, socket }) => {
    if (url === '/reset') socket.destroy();
    if (url === '/garbage') socket.end('hello\r\n\r\n');
    if (url === '/status') socket.end('HTTP/1.1 999 Odd\r\nContent-Length: 0\r\n\r\n');
    if (url === '/short') socket.end('HTTP/1.1 200 OK\r\nContent-Length: 9\r\n\r\nabc');
  };
  const { app, upstream, records } = await proxied(t, misbehave);
  const impatient = await proxied(t, misbehave, { options: { timeout: '50ms' } });
  for (const path of ['/reset', '/garbage', '/status', '/short', '/silent']) {
    const response = await (path === '/silent' ? impatient.app : app).request('GET', path);
    t.is(response.status, path === '/silent' ? 504 : 502);
    t.notRegex(await response.text(), /127\.0/);
  }
  t.like(records[0], { address: upstream.address, status: undefined });
});

test('a connection that never gets ready is a 504', async (t) => {
  const mute = createServer((socket) => socket.resume()).listen(0, '127.0.0.1');
  await once(mute, 'listening');
  t.teardown(() => mute.close());
  const options = { url: `https://127.0.0.1:${mute.address().port}`, connectTimeout: '50ms' };
  const { app, records } = await proxied(t, echo, { options });
  t.is((await app.request('GET', '/')).status, 504);
  t.like(await until(() => records[0], 'the record'), { connectMs: undefined, status: undefined });
});

test('a body that stalls is a 504, or breaks off if it has begun to leave', async (t) => {
  const stall = ({ url }, response) =>
    response.writeHead(200, url === '/small' ? { 'Content-Length': 9 } : {}).write('a');
  const { app } = await proxied(t, stall, { options: { idleTimeout: '50ms' } });
  const [small, streamed] = await Promise.all(['/small', '/streamed'].map((path) => app.request('GET', path)));
  t.deepEqual([small.status, streamed.status], [504, 200]);
  await t.throwsAsync(streamed.text());
});

test('an upstream that is down is a 502', async (t) => {
  const { app, upstream } = await proxied(t, echo);
  upstream.stop();
  for (const body of [undefined, chunks('a', 'b')]) t.is((await app.request('POST', '/', { body })).status, 502);
});

test('a client that leaves ends the upstream request, before the answer or within it', async (t) => {
  const open = new Set();
  const { app } = await proxied(t, ({ url }, response) => {
    open.add(url);
    response.on('close', () => open.delete(url));
    if (url === '/stream') response.write('first');
  });
  const leaving = new AbortController();
  const waiting = app.request('GET', '/wait', { signal: leaving.signal });
  await until(() => open.has('/wait'));
  leaving.abort();
  await t.throwsAsync(waiting, { any: true });
  for await (const chunk of (await app.request('GET', '/stream')).stream()) {
    t.is(String(chunk), 'first');
    break;
  }
  await until(() => open.size === 0);
  t.deepEqual(
    app.logs.filter(({ level }) => level === 'ERROR'),
    [],
  );
});

test('an answer is fetched no faster than it is read, and one that breaks off fails', async (t) => {
  const piece = Buffer.alloc(65_536);
  const total = 2048 * piece.length;
  let written = 0;
  const { app } = await proxied(t, async (request, response) => {
    for (; written < total; written += piece.length) if (!response.write(piece)) await once(response, 'drain');
    response.destroy();
  });
  let [read, lead] = [0, 0];
  await t.throwsAsync(async () => {
    for await (const chunk of (await app.request('GET', '/')).stream()) {
      lead = Math.max(lead, written - (read += chunk.length));
      await new Promise(setImmediate);
    }
  });
  t.true(read > total / 2 && lead < total / 4, `read ${read} bytes, at most ${lead} behind`);
});

test('the upstream is one plain URL', async (t) => {
  for (const [proxy, message] of [
    [{}, /needs a url/],
    [{ target: 'localhost:3000' }, /must be an http or https URL/],
    [{ upstream: 'http://me:secret@a.invalid' }, /without a user/],
    [{ url: 'http://a.invalid', target: 'http://b.invalid' }, /give one of them/],
  ]) {
    await t.throwsAsync(startApp(defineApp({}), { valves: [{ proxy }] }), { message });
  }
});
