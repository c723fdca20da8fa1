import { createHash, randomBytes } from 'node:crypto';
import test from 'ava';
import { shareCluster } from '../support/cluster.js';
import { rawConnection } from '../support/raw-http.js';
import { until } from '../support/wait.js';
import { marked, PROBE_APP, release } from './probe.js';

const MIB = 1024 * 1024;
const MAX_BODY = 8 * MIB;
const sha256 = (bytes) => createHash('sha256').update(bytes).digest('hex');
const chunked = (bytes) => ({ method: 'POST', body: new Blob([bytes]).stream(), duplex: 'half' });

shareCluster(test, { app: PROBE_APP, config: { limits: { maxBodySize: MAX_BODY } } });

for (const size of [0, 1, 65_536, 65_537, MAX_BODY]) {
  test(`a body of ${size} bytes goes both ways, with a length or chunked`, async (t) => {
    const { cluster } = t.context;
    const body = randomBytes(size);
    const expected = { bytes: size, sha256: sha256(body) };
    t.deepEqual(await cluster.json('/digest', { method: 'POST', body }), expected);
    t.deepEqual(await cluster.json('/digest', chunked(body)), expected);

    const response = await cluster.fetch(`/big/${size}`);
    t.is(response.headers.get('content-length'), String(size));
    t.is(sha256(Buffer.from(await response.arrayBuffer())), sha256(Buffer.alloc(size, 'abcdefg')));
  });
}

test('one byte past maxBodySize is 413, with a length or chunked', async (t) => {
  const body = Buffer.alloc(MAX_BODY + 1);
  for (const init of [{ method: 'POST', body }, chunked(body)]) {
    t.like(await t.context.cluster.json('/digest', init), {
      status: 413,
      detail: `the request body is larger than ${MAX_BODY} bytes`,
    });
  }
});

test('a client that expects 100 Continue is asked only for a body that is wanted', async (t) => {
  const ask = async (path, length) => {
    const connection = await rawConnection(t, t.context.cluster.port);
    connection.write(`POST ${path} HTTP/1.1\r\nHost: x\r\nExpect: 100-continue\r\nContent-Length: ${length}\r\n\r\n`);
    return (await connection.received(/^HTTP\/1.1 (\d+)/))[1];
  };
  t.is(await ask('/digest', 5), '100');
  t.is(await ask('/digest', MIB), '100');
  t.is(await ask('/digest', MAX_BODY + 1), '413');
  t.is(await ask('/nowhere', MIB), '404');
});

test('a connection serves its next request after a body that nobody read', async (t) => {
  const connection = await rawConnection(t, t.context.cluster.port);
  connection.write(`POST /nowhere HTTP/1.1\r\nHost: x\r\nContent-Length: ${MIB}\r\n\r\n${'x'.repeat(MIB)}`);
  connection.write('GET /where HTTP/1.1\r\nHost: x\r\n\r\n');
  await connection.received(/"thread"/);
  t.deepEqual(connection.text.match(/HTTP\/1.1 \d+/g), ['HTTP/1.1 404', 'HTTP/1.1 200']);
});

test('a connection serves its next request after a body that was read in part', async (t) => {
  const connection = await rawConnection(t, t.context.cluster.port);
  connection.write(`POST /nibble HTTP/1.1\r\nHost: x\r\nContent-Length: ${MAX_BODY}\r\n\r\n${'x'.repeat(MAX_BODY)}`);
  await connection.received(/enough/);
  connection.write('GET /where HTTP/1.1\r\nHost: x\r\nConnection: close\r\n\r\n');
  await connection.closed;
  t.regex(connection.text, /"thread"/);
});

test('a handler answers while it is still reading', async (t) => {
  const connection = await rawConnection(t, t.context.cluster.port);
  connection.write('POST /echo HTTP/1.1\r\nHost: x\r\nTransfer-Encoding: chunked\r\n\r\n4\r\nping\r\n');
  await connection.received(/ping/);
  connection.write('4\r\npong\r\n0\r\n\r\n');
  await connection.received(/0\r\n\r\n$/);
  t.true(connection.text.endsWith('\r\n\r\n4\r\nping\r\n4\r\npong\r\n0\r\n\r\n'));
});

test('server-sent events arrive as they are written', async (t) => {
  const { cluster } = t.context;
  const reader = (await cluster.fetch('/events/feed')).body.pipeThrough(new TextDecoderStream()).getReader();
  t.is((await reader.read()).value, 'data: one\n\n');
  release(cluster, 'feed');
  t.is((await reader.read()).value, 'data: two\n\n');
  t.true((await reader.read()).done);
});

test('a stream runs no further ahead than its client reads, and is closed when the client leaves', async (t) => {
  const { cluster } = t.context;
  const connection = await rawConnection(t, cluster.port);
  connection.write('GET /endless/tap HTTP/1.1\r\nHost: x\r\n\r\n');
  await connection.received(/xxx/);
  connection.socket.pause();
  // Without back-pressure, the stream would make at least as much as these downloads take.
  for (let count = 0; count < 4; count++) await (await cluster.fetch(`/big/${16 * MIB}`)).arrayBuffer();
  connection.socket.destroy();
  t.true(Number(await marked(cluster, 'tap.closed')) < 24 * MIB);
});

test('a stream that fails is broken off, never ended as if it were whole', async (t) => {
  const { cluster } = t.context;
  await t.throwsAsync(async () => (await cluster.fetch('/failing')).text());
  const sql = "SELECT * FROM logging_event WHERE formatted_message = 'GET /failing failed in its stream'";
  t.is((await until(() => cluster.rows(sql)[0])).level_string, 'ERROR');
});
