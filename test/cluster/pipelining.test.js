import test from 'ava';
import { shareCluster } from '../support/cluster.js';
import { rawConnection } from '../support/raw-http.js';
import { until } from '../support/wait.js';
import { accessRow, marked, PROBE_APP, release } from './probe.js';

shareCluster(test, { app: PROBE_APP });

const get = (path, ...lines) => [`GET ${path} HTTP/1.1`, 'Host: x', ...lines, '', ''].join('\r\n');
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
  t.true(read <= 2 * 65_536, `${read} bytes`);
  release(cluster, 'long');
});
