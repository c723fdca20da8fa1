import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { jetstreamManager } from '@nats-io/jetstream';
import test from 'ava';
import { Coordinator } from '#services/coordinator/coordinator.js';
import { answerCalls } from '#services/coordinator/leadership/hotline.js';
import { Lease } from '#services/coordinator/leadership/lease.js';
import { readLedger } from '#services/coordinator/leadership/ledger.js';
import { Ballot } from '#services/coordinator/snapshots/ballot.js';
import { Bus } from '#shared/cluster/bus.js';
import { storedSnapshotIds } from '#shared/cluster/config-store.js';
import { RUNNING } from '#shared/lifecycle/phases.js';
import { startBroker } from '../../support/broker.js';
import { site, statusAt } from '../../support/cluster.js';
import { until } from '../../support/wait.js';

async function connect(t, { url }) {
  const bus = new Bus('test', { url, connectTimeoutMs: 10_000 });
  t.teardown(() => bus.stop());
  await bus.start();
  return bus;
}

/** A lease that moves only when the test calls `contend`. */
async function candidate(t, broker, id) {
  const bus = await connect(t, broker);
  const own = { bus };
  const elected = (deposed) => (own.deposed = deposed);
  own.lease = new Lease(bus, { id, url: () => id, progress: () => ({}), elected, changed() {}, failed: t.fail });
  answerCalls(bus, id, t.fail);
  await Promise.all([own.lease.start(), bus.connection.flush()]);
  return own;
}

test('a leader that has been replaced can write nothing, and the lease of one that is gone is free at once', async (t) => {
  const broker = await startBroker(t);
  const [a, b] = [await candidate(t, broker, 'coordinator-a'), await candidate(t, broker, 'coordinator-b')];
  await a.lease.contend();
  await b.lease.contend();
  t.deepEqual([a.lease.held, b.lease.held], [true, false]);

  await until(() => b.lease.contend().then(() => b.lease.held));
  t.deepEqual([a.lease.held, a.lease.valid], [true, false]);
  await t.throwsAsync(a.lease.record({ active: 7 }, a.deposed));
  t.true(a.deposed.aborted);
  t.like((await readLedger(a.bus)).ledger, { active: null, leader: { id: 'coordinator-b' } });

  await b.bus.stop();
  const c = await candidate(t, broker, 'coordinator-c');
  await c.lease.contend();
  t.true(c.lease.held && c.lease.term > b.lease.term);
});

test('the history is bounded, the file wins only when it has changed, and a wiped store is filled again', async (t) => {
  t.timeout(60_000);
  const broker = await startBroker(t);
  const bus = await connect(t, broker);
  const dataDir = site(t, { app: '' });
  const config = join(dataDir, 'penstock.yaml');
  let coordinator;
  const restart = async () => {
    await coordinator?.stop();
    const nats = { url: broker.url, connectTimeoutMs: 10_000 };
    coordinator = new Coordinator({ nats, config, dataDir, admin: { host: '127.0.0.1', port: 0 }, expectMembers: 1 });
    await coordinator.start();
    await coordinator.whenReady();
    return (await statusAt(coordinator.url)).snapshot;
  };
  t.teardown(() => coordinator.stop());
  const call = async (method, path) => (await fetch(`${coordinator.url}/api/${path}`, { method })).json();

  t.is(await restart(), 1);
  const numbers = [];
  for (let round = 0; round < 3; round++) {
    const answers = await Promise.all(Array.from({ length: 7 }, () => call('POST', 'reload')));
    numbers.push(...answers.map(({ snapshot }) => snapshot));
  }
  t.deepEqual(
    numbers.toSorted((a, b) => a - b),
    Array.from({ length: 21 }, (_, at) => at + 2),
  );
  t.deepEqual(
    (await call('GET', 'snapshots')).snapshots.map(({ number }) => number),
    Array.from({ length: 20 }, (_, at) => at + 3),
  );
  t.like(await call('POST', 'snapshots/2/rollback'), { status: 404 });
  t.like(await call('POST', 'snapshots/3/rollback'), { snapshot: 3 });
  await until(async () => (await storedSnapshotIds(bus)).length === 20);

  t.is(await restart(), 3);
  writeFileSync(config, 'app: ./app.mjs # edited\n');
  t.is(await restart(), 23);

  const { streams } = await jetstreamManager(bus.connection);
  for (const name of ['KV_penstock-config', 'KV_penstock-cluster']) await streams.delete(name);
  await until(async () => (await statusAt(coordinator.url)).snapshot === 1);
  t.like(await call('GET', 'snapshots/1'), { text: 'app: ./app.mjs # edited\n' });
});

test('a ballot counts no vote on another proposal, excuses who leaves, and holds silence against it', (t) => {
  const member = (id, more) => ({ id, completed: RUNNING.index, config: { active: 1, proposal: null }, ...more });
  const ready = (revision) => ({ config: { active: 1, proposal: { revision, state: 'ready', error: null } } });
  const ballot = new Ballot(5, [member('a'), member('b'), member('c'), member('starting', { completed: 2 })]);
  for (const heartbeat of [member('a', ready(5)), member('b', { leaving: true }), member('c', ready(4))])
    ballot.hear(heartbeat);
  t.false(ballot.decided);
  for (let tick = 0; tick < 10; tick++) ballot.tick();
  t.deepEqual(ballot.objections, ['c fell silent while it prepared the configuration']);
});
