import test from 'ava';
import { shareCluster } from '../support/cluster.js';
import { rawConnection } from '../support/raw-http.js';
import { until } from '../support/wait.js';
import { accessRow, marked, PROBE_APP, release } from './probe.js';

shareCluster(test, { app: PROBE_APP });

const get = (path, ...lines) => [`GET ${path} HTTP/1.1`, 'Host: x', ...lines, '', ''].join('\r\n');
const statusesIn = ({ text }) => Array.from(text.matchAll(/HTTP\/1\.1 (\d+)/g), ([, status]) => Number(status));
const rowsOf = (cluster, path) => cluster.rows('SELECT status FROM access_event WHERE requestURI = ?', path);

/** Events keep their order, so whatever the ingress has finished by now is a row afterwards. */
async function rowsWritten(cluster) {
  await accessRow(cluster, (await cluster.fetch('/where')).headers.get('x-request-id'));
}

test.serial('the ingress stops reading a pipeline that is too long', async (t) => {
  const { cluster } = t.context;
  const connection = await rawConnection(t, cluster.port);
  // Once a connection has carried much, the kernel lets much wait on it.
  connection.write(`POST /digest HTTP/1.1\r\nHost: x\r\nContent-Length: 2000000\r\n\r\n${'x'.repeat(2_000_000)}`);
  await connection.received(/sha256/);
  connection.write(get('/wait/long'));
  await marked(cluster, 'long.started');
  connection.write(get('/long').repeat(100_000));
  await until(() => rowsOf(cluster, '/long').length > 0);
  await rowsWritten(cluster);
  const read = rowsOf(cluster, '/long').length * get('/long').length;
  t.true(read <= 4 * 65_536, `${read} bytes`);
  release(cluster, 'long');
});

test.serial('every request of a pipeline hears that its client has left', async (t) => {
  const { cluster } = t.context;
  const connection = await rawConnection(t, cluster.port);
  connection.write(get('/wait/first') + get('/wait/second') + get('/endless/third') + get('/wait/last'));
  await marked(cluster, 'last.started');
  connection.socket.destroy();
  t.is(await marked(cluster, 'second.aborted'), 'AbortError');
  await marked(cluster, 'third.closed');
  await rowsWritten(cluster);
  for (const name of ['first', 'second', 'last']) t.deepEqual(rowsOf(cluster, `/wait/${name}`), [{ status: 499 }]);
  t.is(rowsOf(cluster, '/endless/third').length, 1);
});

const CONNECT = 'CONNECT localhost:1 HTTP/1.1\r\n\r\n';

for (const [what, bytes, status] of [
  ['bytes that are not HTTP', 'nonsense\r\n\r\n', 400],
  ['headers over the limit', get('/where', `X-Long: ${'x'.repeat(17_000)}`), 431],
  ['a broken chunk', 'POST /digest HTTP/1.1\r\nHost: x\r\nTransfer-Encoding: chunked\r\n\r\nzz\r\n', 400],
  ['CONNECT', CONNECT, 501],
]) {
  test.serial(`the refusal of ${what} comes after the answers before it`, async (t) => {
    for (const [before, statuses] of [
      [get('/where', 'Expect: miracles'), [417]],
      [get('/where') + get('/big/200000'), [200, 200]],
      [get('/big/2000000'), [200]],
    ]) {
      const connection = await rawConnection(t, t.context.cluster.port);
      connection.write(before + bytes);
      await connection.closed;
      t.deepEqual(statusesIn(connection), [...statuses, status]);
    }
  });
}

test.serial('a client may leave while a refusal waits for its turn', async (t) => {
  const { cluster } = t.context;
  for (const [name, bytes] of Object.entries({ nonsense: 'nonsense\r\n\r\n', connect: CONNECT })) {
    const connection = await rawConnection(t, cluster.port);
    connection.write(get(`/wait/${name}`) + bytes);
    await marked(cluster, `${name}.started`);
    connection.socket.destroy();
    t.is(await marked(cluster, `${name}.aborted`), 'AbortError');
  }
});

test.serial('what follows a request with Connection: close does not cost it its answer', async (t) => {
  const connection = await rawConnection(t, t.context.cluster.port);
  connection.write(get('/where', 'Connection: close') + get('/where'));
  await connection.closed;
  t.deepEqual(statusesIn(connection), [200]);
});
