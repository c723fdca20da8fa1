import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import test from 'ava';
import { startCluster } from '../support/cluster.js';
import { until } from '../support/wait.js';

const APP = new URL('actors-app.js', import.meta.url);
const KEYS = Array.from({ length: 30 }, (_, index) => `key-${index}`);
const BURST = 3;
/** Leaves a small machine the time to start workers. */
const PAUSE_MS = 400;
const POST = { method: 'POST' };

const call = async (cluster, path) => (await cluster.json(`/call/${path}`, POST)).result;
const configWith = (pools) => ({ pools: { default: { threads: 1 }, ...pools } });
const readAll = (cluster) => Promise.all(KEYS.map((key) => call(cluster, `counter/${key}/read`)));

/** Increments every key, from two clients each, and keeps what they were told. */
function startLoad(cluster) {
  const bursts = new Map(KEYS.map((key) => [key, []]));
  const failures = [];
  let running = true;
  const rounds = [...KEYS, ...KEYS].map(() => 0);
  const clients = [...KEYS, ...KEYS].map(async (key, client) => {
    for (; running; rounds[client]++) {
      const response = await cluster.fetch(`/burst/${key}`, POST);
      const body = await response.json();
      if (response.ok) bursts.get(key).push(body);
      else failures.push({ key, status: response.status });
      await sleep(PAUSE_MS);
    }
  });
  return {
    bursts,
    failures,
    /** Resolves once every client has begun and finished another request. */
    goesOn() {
      const before = [...rounds];
      return until(() => rounds.every((count, client) => count > before[client] + 1), 'every client to go on');
    },
    stop: () => ((running = false), Promise.all(clients)),
  };
}

/** The pids of the workers that have actors awake, once those are `count` and `gone` is not among them. */
function owners(cluster, count, gone) {
  return until(async () => {
    await sleep(PAUSE_MS);
    const workers = await cluster.members('worker');
    const pids = workers.filter(({ actors }) => actors?.activations.counter > 0).map(({ pid }) => pid);
    return pids.length === count && !pids.includes(gone) && pids;
  }, `${count} workers with actors`);
}

test('no acknowledged increment is lost, and no total is handed out twice', async (t) => {
  const config = configWith({});
  const cluster = await startCluster(t, { app: APP, config, args: ['--workers', '3'], env: { LIFE: 'first' } });
  await call(cluster, 'alarm/clock/set');
  const load = startLoad(cluster);
  t.teardown(load.stop);

  const [leaver] = await owners(cluster, 3);
  process.kill(leaver, 'SIGTERM');
  // The supervisor starts another, which joins.
  const [victim] = await owners(cluster, 3, leaver);
  await load.goesOn();
  t.deepEqual(load.failures, [], 'planned moves fail no call');

  process.kill(victim, 'SIGKILL');
  const [sleeper] = await owners(cluster, 3, victim);
  await load.goesOn();

  process.kill(sleeper, 'SIGSTOP');
  try {
    await owners(cluster, 2, sleeper);
    await load.goesOn();
  } finally {
    process.kill(sleeper, 'SIGCONT');
  }
  await owners(cluster, 3);
  await load.goesOn();
  await load.stop();
  t.deepEqual(
    load.failures.filter(({ status }) => status !== 502),
    [],
    'a request fails only if its own worker is lost',
  );
  t.is(await cluster.stop(), 0);

  const second = await startCluster(t, { folder: cluster.folder, args: ['--workers', '1'], env: { LIFE: 'second' } });
  await until(() => existsSync(join(second.folder, 'rang-second')), 'the reminder');
  for (const [at, { total }] of (await readAll(second)).entries()) {
    const bursts = load.bursts.get(KEYS[at]);
    const totals = bursts.flat();
    const unacknowledged = load.failures.filter(({ key }) => key === KEYS[at]).length * BURST;
    t.is(new Set(totals).size, totals.length, 'no total is handed out twice');
    t.true(total >= Math.max(...totals), 'no acknowledged increment is lost');
    t.true(total <= totals.length + unacknowledged, 'no call counts twice');
    t.true(
      bursts.every(([a, b, c]) => a < b && b < c),
      'calls stay in order',
    );
  }
  t.is(await second.stop(), 0);
});

test('one worker outlives its actor threads, reports failing actors, and serves them as it stops', async (t) => {
  const config = configWith({ other: { threads: 1, paths: ['/late'] } });
  const cluster = await startCluster(t, { app: APP, config, args: ['--workers', '1'] });
  const [{ pid }] = await cluster.members('worker');
  const worker = async () => (await cluster.members('worker'))[0];

  t.is(await call(cluster, 'counter/a/add'), 1);
  t.is(await call(cluster, 'counter/a/misbehave'), 2);
  await cluster.printed(/actors-1 died[^]*actors-2 has been stuck/);

  t.false((await cluster.fetch('/call/broken/b/use', POST)).ok);
  const failing = await until(async () => (await worker()).actors.failing[0]);
  t.is(failing.actor, 'broken("b")');
  t.regex(failing.message, /no licence/);

  const late = cluster.json('/late', POST);
  await until(() => existsSync(join(cluster.folder, 'late.started')));
  process.kill(pid, 'SIGTERM');
  await until(async () => (await worker()).state === 'STOPPING');
  writeFileSync(join(cluster.folder, 'late.go'), '');
  t.deepEqual(await late, { result: 1 });
});
