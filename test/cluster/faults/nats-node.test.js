import { join } from 'node:path';
import { jetstreamManager } from '@nats-io/jetstream';
import test from 'ava';
import { startBus } from '../../shared/logging/fixtures.js';
import { launch, query, site } from '../../support/cluster.js';
import { natsCluster } from '../../support/nats.js';
import { until } from '../../support/wait.js';
import { assertEachNotedOnce, assertEachOneRow, keepNoting, TALLY_APP } from './tally.js';

const STREAMS = ['penstock-events', 'KV_penstock-actors'];

test('losing the node that leads the streams loses no event and no acknowledged write', async (t) => {
  const nodes = await natsCluster(t);
  const url = Object.values(nodes)
    .map((node) => node.url)
    .join();
  // The members start while the nodes have yet to elect a leader.
  await Promise.all(Object.values(nodes).map((node) => node.start()));
  const config = { pools: { default: { threads: 1, timeout: '3s' } } };
  const folder = site(t, { app: TALLY_APP, config });
  const cluster = launch(t, folder, { args: ['--nats', url] });
  t.teardown(() => t.passed || t.log(cluster.output));
  await until(() => cluster.ended || cluster.output.includes('penstock ready'), 'the cluster', { timeout: 90_000 });
  const [, front] = await cluster.printed(/penstock ready on (\S+)\n/);
  const load = keepNoting(t, front);
  await load.served();

  const { connection } = await startBus(t, { url });
  const { streams } = await jetstreamManager(connection);
  for await (const { config } of streams.list()) t.is(config.num_replicas, 3, config.name);
  const leaderOf = async (stream) => (await streams.info(stream)).cluster.leader;
  const leader = await leaderOf(STREAMS[0]);
  await until(async () => {
    if ((await leaderOf(STREAMS[1]).catch(() => undefined)) === leader) return true;
    const wish = JSON.stringify({ placement: { preferred: leader } });
    await connection.request(`$JS.API.STREAM.LEADER.STEPDOWN.${STREAMS[1]}`, wish).catch(() => undefined);
  }, 'one node to lead both streams');
  await load.served();

  await nodes[leader].kill();
  await load.served();
  await load.stop();
  await assertEachNotedOnce(t, front, load.answers);
  await assertEachOneRow(t, (sql) => query(join(folder, '.penstock', 'logs.db'), sql), load.answers);
  t.notRegex(cluster.output, /started again/);
});
