import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import test from 'ava';
import { findBinary } from '#services/cli/broker/binary.js';
import { startCluster } from '../support/cluster.js';
import { tempFolder } from '../support/folder.js';
import { until } from '../support/wait.js';
import { accessRow, PROBE_APP } from './probe.js';

test('bodies and headers cross a broker whose payload limit is smaller than they are', async (t) => {
  const cwd = tempFolder(t, { 'nats.conf': 'listen: "127.0.0.1:-1"\nmax_payload: 8192\njetstream { store_dir: "." }' });
  const server = spawn(await findBinary(process.env, t.log), ['--config', 'nats.conf'], { cwd });
  t.teardown(() => (server.kill(), once(server, 'close')));
  let output = '';
  server.stderr.on('data', (text) => (output += text));
  const [, address] = await until(() => /client connections on (\S+)\n/.exec(output));

  const cluster = await startCluster(t, { app: PROBE_APP, args: ['--nats', address] });
  for (const size of [10_000, 300_000]) {
    const body = randomBytes(size);
    const response = await cluster.fetch('/echo', { method: 'POST', body, headers: { 'X-Long': 'x'.repeat(12_000) } });
    t.true(body.equals(Buffer.from(await response.arrayBuffer())));
    t.is((await accessRow(cluster, response.headers.get('x-request-id'))).bytes, size);
  }
});
