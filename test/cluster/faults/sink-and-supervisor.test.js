import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { jetstreamManager } from '@nats-io/jetstream';
import test from 'ava';
import Database from 'libsql';
import { EVENT_STREAM, eventSubject } from '#shared/logging/stream.js';
import { startBus } from '../../shared/logging/fixtures.js';
import { processesIn, shareCluster } from '../../support/cluster.js';
import { until } from '../../support/wait.js';
import { assertEachOneRow, keepNoting, TALLY_APP } from './tally.js';

shareCluster(test, { app: TALLY_APP, config: { pools: { default: { threads: 1 } } }, args: ['--health-port', '0'] });

function childrenOf(parent) {
  const lines = execFileSync('ps', ['axww', '-o', 'pid=,ppid=,command='], { encoding: 'utf8' }).trim().split('\n');
  const all = lines.map((line) => /(\d+) +(\d+) (.*)/.exec(line));
  return all
    .filter(([, , ppid]) => Number(ppid) === parent)
    .map(([, pid, , command]) => ({ pid: Number(pid), command }));
}

const childOf = (parent, name) => childrenOf(parent).find(({ command }) => command.endsWith(name))?.pid;

test.serial(
  'every request is one row after a locked database, a killed sink, a lost consumer and garbage',
  async (t) => {
    const { cluster } = t.context;
    const data = join(cluster.folder, '.penstock');
    const bus = await startBus(t, { url: readFileSync(join(data, 'nats-url'), 'utf8') });
    const manager = await jetstreamManager(bus.connection);
    const [{ name: consumer }] = await manager.consumers.list(EVENT_STREAM).next();
    const load = keepNoting(t, cluster.url);
    await load.served();

    const database = new Database(join(data, 'logs.db'), { timeout: 10_000 });
    database.exec('begin immediate');
    await load.served();
    await until(async () => (await manager.consumers.info(EVENT_STREAM, consumer)).num_ack_pending > 1);
    process.kill(childOf(cluster.pid, 'log-sink'), 'SIGKILL');
    database.exec('rollback');
    database.close();
    await load.served();
    await manager.jetstream().publish(eventSubject('access'), 'garbage');
    await cluster.printed(/skipped message/);
    await manager.consumers.delete(EVENT_STREAM, consumer);
    await load.served();
    await load.stop();

    t.deepEqual(new Set(load.answers.map(({ status }) => status)), new Set([200]));
    await assertEachOneRow(t, cluster.rows, load.answers);
  },
);

test.serial('a restarted ingress keeps its health port, and does not wait for a frozen sink', async (t) => {
  const { cluster } = t.context;
  const [, health] = await cluster.printed(/penstock health on (\S+)\n/);
  process.kill(childOf(cluster.pid, 'log-sink'), 'SIGSTOP');
  process.kill(childOf(cluster.pid, 'ingress'), 'SIGKILL');
  await cluster.printed(/the ingress was ended by SIGKILL/);
  await until(async () => (await fetch(`${health}/readyz`).catch(() => undefined))?.ok);
  t.is((await cluster.fetch('/notes')).status, 200);
});

test.serial('killing the command leaves nothing, though its processes are frozen and its keeper died', async (t) => {
  const { cluster } = t.context;
  const keeper = childOf(cluster.pid, 'keeper.js');
  process.kill(keeper, 'SIGKILL');
  t.is((await fetch(`${cluster.admin}/api/logs`)).status, 200);
  await until(() => (childOf(cluster.pid, 'keeper.js') ?? keeper) !== keeper);
  const coordinator = childOf(cluster.pid, 'coordinator');
  for (const pid of [childOf(coordinator, 'search-process.js'), coordinator, childOf(cluster.pid, 'worker')]) {
    process.kill(pid, 'SIGSTOP');
  }
  cluster.signal('SIGKILL');
  await until(() => processesIn(cluster.folder).length === 0);
  t.is(await cluster.exit, null);
});
