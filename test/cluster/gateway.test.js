import { createHash, randomBytes } from 'node:crypto';
import test from 'ava';
import { startCluster } from '../support/cluster.js';
import { startUpstream } from '../support/upstream.js';
import { until } from '../support/wait.js';
import { accessRow } from './probe.js';

const sha256 = (bytes) => createHash('sha256').update(bytes).digest('hex');

test('two workers share one rate limit, and stream through the proxy', async (t) => {
  const upstream = await startUpstream(t, async (request, response) => {
    if (request.url !== '/mirror') response.end('ok');
    else response.end(Buffer.concat(await request.toArray()));
  });
  const cluster = await startCluster(t, {
    app: "import { defineApp } from 'penstock'; export default defineApp({});",
    args: ['--workers', '2'],
    config: {
      valves: [
        { rateLimit: { limit: 25, window: '1h', timeout: '20s', paths: '/limited' } },
        { proxy: { url: upstream.url } },
      ],
    },
  });
  await until(async () => (await cluster.members('worker')).length === 2);

  const responses = await Promise.all(Array.from({ length: 80 }, () => cluster.fetch('/limited')));
  const counts = [200, 429].map((code) => responses.filter(({ status }) => status === code).length);
  t.deepEqual(counts, [25, 55]);
  const rows = await Promise.all(responses.map(({ headers }) => accessRow(cluster, headers.get('x-request-id'))));
  t.is(new Set(rows.map(({ worker }) => worker)).size, 2);
  t.like(
    rows.find(({ status }) => status === 200),
    { upstream_addr: upstream.address, upstream_status: 200 },
  );

  const bytes = randomBytes(16 * 1024 * 1024);
  for (const body of [bytes, new Blob([bytes]).stream()]) {
    const response = await cluster.fetch('/mirror', { method: 'POST', body, duplex: 'half' });
    t.is(sha256(Buffer.from(await response.arrayBuffer())), sha256(bytes));
  }

  const head = await cluster.fetch('/unknown-length', { method: 'HEAD' });
  t.deepEqual([head.status, head.headers.get('content-length')], [200, null]);
});
