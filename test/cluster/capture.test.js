import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import http from 'node:http';
import { join } from 'node:path';
import test from 'ava';
import { startCluster } from '../support/cluster.js';
import { rawConnection } from '../support/raw-http.js';

const app = `
import { defineApp, endpoint, httpResponse } from 'penstock';
async function* pieces() { yield 'first,'; yield 'second'; }
async function process({ request }) {
  await request.parameters();
  request.logFields.set('order', 42);
  request.attributes.set('tenant', { id: 7 }).set('unnamed', 'hunter2');
  return httpResponse({ headers: { 'Set-Cookie': 'sid=hunter2' }, body: pieces() });
}
export default defineApp({ endpoints: [endpoint({ method: 'POST', url: '/login/{realm}', process })] });`;

async function largeUpstream(t) {
  const server = http.createServer((_request, response) => response.end(Buffer.alloc(2_000_000, 'x')));
  t.teardown(() => server.close().closeAllConnections());
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return `http://127.0.0.1:${server.address().port}`;
}

test('what the worker learns reaches the log, from streamed answers too, and without secrets', async (t) => {
  const file = (name, dialect, pattern) => ({ type: 'file', file: `${name}.log`, dialect, pattern });
  const appenders = {
    dump: file('dump', 'logback', '%reqParameter{user} %reqAttribute{tenant} %I|%fullRequest|%fullResponse'),
    own: file('own', 'logback', '%route %field{order}'),
    proxied: file('proxied', 'nginx', '$uri $upstream_response_length $upstream_response_time'),
  };
  const valves = [
    { tee: { excludes: ['*.private.example'], maxBodySize: 64 } },
    { proxy: { url: await largeUpstream(t) }, paths: ['/big'] },
  ];
  const cluster = await startCluster(t, { app, config: { valves, logging: { appenders } } });
  for (const [host, body] of [
    ['shop.example', `user=ann&password=hunter2&filler=${'y'.repeat(100_000)}`],
    ['a.private.example', 'user=bob&note=uncaptured'],
  ]) {
    const connection = await rawConnection(t, cluster.port);
    const headers = `Host: ${host}\r\nAuthorization: Bearer hunter2\r\nContent-Type: application/x-www-form-urlencoded`;
    connection.write(`POST /login/main HTTP/1.1\r\n${headers}\r\nContent-Length: ${body.length}\r\n\r\n${body}`);
    await connection.received(/\r\n0\r\n\r\n$/);
  }
  await (await cluster.fetch('/big')).arrayBuffer();
  await cluster.stop();

  const read = (name) => readFileSync(join(cluster.folder, `${name}.log`), 'utf8');
  t.regex(read('dump'), /^ann {"id":7} worker-\S+\|.*user=ann&password=\*\*\*&filler=y{31}…\[cut].*first,second/s);
  t.regex(read('dump'), /^bob /m);
  t.notRegex(read('dump'), /hunter2|uncaptured/);
  t.regex(read('own'), /^\/login\/{realm} 42$/m);
  t.regex(read('proxied'), /^\/big 2000000 \d+\.\d{3}$/m);
});

test("nginx's $request_body needs no tee valve, and is masked as by one", async (t) => {
  const appenders = { body: { type: 'file', file: 'body.log', dialect: 'nginx', pattern: '$request_body' } };
  const cluster = await startCluster(t, { app, config: { logging: { appenders } } });
  const body = new URLSearchParams({ user: 'ann', password: 'hunter2' });
  await (await cluster.fetch('/login/main', { method: 'POST', body })).text();
  await cluster.stop();
  t.is(readFileSync(join(cluster.folder, 'body.log'), 'utf8'), 'user=ann&password=***\n');
});
