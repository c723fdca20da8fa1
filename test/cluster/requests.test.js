import test from 'ava';
import { shareCluster } from '../support/cluster.js';
import { rawConnection } from '../support/raw-http.js';
import { until } from '../support/wait.js';
import { accessRow, marked, PROBE_APP, release } from './probe.js';

shareCluster(test, { app: PROBE_APP });

test('a request is answered by a worker thread, and becomes a row', async (t) => {
  const { cluster } = t.context;
  const response = await cluster.fetch('/where?a=1');
  const text = await response.text();
  const [worker] = await cluster.members('worker');
  t.is(JSON.parse(text).pid, worker.pid);
  t.true(JSON.parse(text).thread > 0);
  t.like(await accessRow(cluster, response.headers.get('x-request-id')), {
    requestURI: '/where',
    requestURL: 'GET /where?a=1 HTTP/1.1',
    remoteAddr: '127.0.0.1',
    status: 200,
    bytes: text.length,
    worker: worker.id,
  });
});

test('the status shows every member in RUN', async (t) => {
  const status = await t.context.cluster.status();
  t.like(status, { phase: 'RUN', waitingFor: [], failures: [] });
  t.deepEqual(
    status.members.map(({ role, state }) => `${role} ${state}`),
    ['coordinator STARTED', 'ingress STARTED', 'log-sink STARTED', 'worker STARTED'],
  );
  t.is((await fetch(`${t.context.cluster.admin}/readyz`)).status, 200);
});

test('each request of one batch keeps its own trace, in the handler and in both tables', async (t) => {
  const { cluster } = t.context;
  const ids = Array.from({ length: 20 }, (_, index) => String(index + 1).padStart(32, 'a'));
  const connection = await rawConnection(t, cluster.port);
  const request = (id, index) =>
    `GET /trace HTTP/1.1\r\nHost: x\r\ntraceparent: 00-${id}-00f067aa0ba902b7-0${index % 2}\r\n\r\n`;
  connection.write(ids.map(request).join(''));
  await connection.received(new RegExp(`${ids.at(-1)}.*}`));

  const traces = connection.text.match(/{.*?}/g).map((text) => JSON.parse(text));
  t.deepEqual(
    traces.map(({ traceId, sampled }) => [traceId, sampled]),
    ids.map((id, index) => [id, index % 2 === 1]),
  );
  for (const [index, [, requestId]] of [...connection.text.matchAll(/X-Request-Id: (\S+)/g)].entries()) {
    t.is((await accessRow(cluster, requestId)).trace_id, ids[index]);
    const event = await until(() => cluster.rows('SELECT * FROM logging_event WHERE request_id = ?', requestId)[0]);
    t.like(event, { trace_id: ids[index], formatted_message: `traced ${requestId}` });
  }
});

test('text that is not ASCII arrives whole, in the body and in a header', async (t) => {
  const response = await t.context.cluster.fetch('/text');
  t.is(response.headers.get('x-name'), 'café');
  t.is(await response.text(), 'naïve 🌊');
});

test('HEAD has the length of GET, and no body', async (t) => {
  const connection = await rawConnection(t, t.context.cluster.port);
  connection.write('HEAD /big/100000 HTTP/1.1\r\nHost: x\r\nConnection: close\r\n\r\n');
  await connection.closed;
  t.deepEqual(
    connection.text.match(/content-length: \d+/gi)?.map((line) => line.toLowerCase()),
    ['content-length: 100000'],
  );
  t.true(connection.text.endsWith('\r\n\r\n'));
});

test('a waiting request holds back no other of its batch', async (t) => {
  const { cluster } = t.context;
  const slow = cluster.fetch('/wait/slow');
  const quick = await Promise.all(Array.from({ length: 10 }, () => cluster.fetch('/where')));
  t.deepEqual(new Set(quick.map(({ status }) => status)), new Set([200]));
  release(cluster, 'slow');
  t.is((await slow).status, 200);
});

test('a handler hears that its client has left, and the row says 499', async (t) => {
  const { cluster } = t.context;
  const connection = await rawConnection(t, cluster.port);
  connection.write('GET /wait/left HTTP/1.1\r\nHost: x\r\n\r\n');
  await marked(cluster, 'left.started');
  connection.socket.destroy();
  t.is(await marked(cluster, 'left.aborted'), 'AbortError');
  const row = await until(() => cluster.rows("SELECT status FROM access_event WHERE requestURI = '/wait/left'")[0]);
  t.is(row.status, 499);
  release(cluster, 'left');
});

for (const [what, bytes, status] of [
  ['bytes that are not HTTP', 'nonsense\r\n\r\n', 400],
  ['a request without Host', 'GET /where HTTP/1.1\r\n\r\n', 400],
  ['headers over the limit', `GET /where HTTP/1.1\r\nHost: x\r\nX-Long: ${'x'.repeat(17_000)}\r\n\r\n`, 431],
  ['a broken chunk', 'POST /digest HTTP/1.1\r\nHost: x\r\nTransfer-Encoding: chunked\r\n\r\nzz\r\n', 400],
  ['an unknown expectation', 'GET /where HTTP/1.1\r\nHost: x\r\nExpect: miracles\r\n\r\n', 417],
  ['CONNECT', 'CONNECT localhost:1 HTTP/1.1\r\nHost: localhost:1\r\n\r\n', 501],
]) {
  test(`${what}: a ${status} problem with a request id, and a row`, async (t) => {
    const connection = await rawConnection(t, t.context.cluster.port);
    connection.write(bytes);
    const [body] = await connection.received(/{.*}/);
    const [, requestId] = /X-Request-Id: (\S+)/.exec(connection.text);
    t.regex(connection.text, new RegExp(`^HTTP/1.1 ${status} [^]*application/problem\\+json`));
    t.like(JSON.parse(body), { status, requestId });
    t.is((await accessRow(t.context.cluster, requestId)).status, status);
  });
}
