import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { startBroker } from '../support/broker.js';
import { site, startCluster, statusAt } from '../support/cluster.js';
import { penstock } from '../support/command.js';
import { until } from '../support/wait.js';
import { marked, PROBE_APP, release } from './probe.js';

const STAGES = ['LOAD', 'CONFIG', 'RUN', 'SHUTDOWN'].flatMap((phase) =>
  ['before', 'on', 'after'].map((stage) => `${stage} ${phase}`),
);

const JOURNAL_APP = `
  import { appendFileSync, existsSync } from 'node:fs';
  import { setTimeout as sleep } from 'node:timers/promises';
  import { threadId } from 'node:worker_threads';
  import { defineApp, endpoint } from 'penstock';

  export default defineApp({
    endpoints: [endpoint({ method: 'GET', url: '/pid', process: () => ({ pid: process.pid }) })],
    lifecycle(phases) {
      for (const name of ${JSON.stringify(STAGES)}) {
        const [stage, phase] = name.split(' ');
        phases[stage](phase, async () => {
          while (name === 'on CONFIG' && process.env.HOLD && !existsSync('config.go')) await sleep(10);
          if (name === 'on CONFIG' && process.env.FAIL) throw new Error('no database');
          await sleep(Math.random() * 20);
          appendFileSync('journal', JSON.stringify({ thread: process.pid + '/' + threadId, name }) + '\\n');
        });
      }
    },
  });`;

function journal(folder) {
  const lines = readFileSync(join(folder, 'journal'), 'utf8').trim().split('\n');
  return lines.map((line) => JSON.parse(line));
}

/** Starts members one by one, as containers do. */
async function members(t, options) {
  const folder = site(t, options);
  const broker = await startBroker(t);
  const run = (role, env = {}) =>
    penstock(t, [role], {
      cwd: folder,
      env: { PENSTOCK_NATS: broker.url, PENSTOCK_PORT: '0', PENSTOCK_ADMIN_PORT: '0', ...env },
    });
  return { folder, broker, run };
}

const addressOf = async (member) => (await member.printed(/penstock \w+ on (\S+)\n/))[1];

test.serial('no thread begins a stage before every thread of every worker has finished the last', async (t) => {
  const cluster = await startCluster(t, { app: JOURNAL_APP, config: { pools: {} }, args: ['--workers', '2'] });
  t.is(await cluster.stop(), 0);
  t.deepEqual(
    journal(cluster.folder).map(({ name }) => name),
    STAGES.flatMap((name) => Array(4).fill(name)),
  );
});

test.serial('members start in any order, late ones catch up, and a new coordinator repeats nothing', async (t) => {
  const { folder, broker, run } = await members(t, {
    app: JOURNAL_APP,
    config: { pools: { default: { threads: 1 } } },
  });
  await broker.stop();
  const early = run('worker');
  const ingress = run('ingress');
  await early.printed(/waiting for NATS/);
  await broker.start();
  const first = run('coordinator');
  const url = await addressOf(ingress);
  t.deepEqual(await (await fetch(`${url}/pid`)).json(), { pid: early.pid });

  t.is(await first.stop(), 0);
  t.is((await fetch(`${url}/pid`)).status, 200);
  const admin = await addressOf(run('coordinator'));
  const late = run('worker');
  await until(async () => (await (await fetch(`${url}/pid`)).json()).pid === late.pid);
  await run('log-sink').printed(/log-sink ready/);
  await until(async () => (await statusAt(admin)).members.filter(({ state }) => state === 'STARTED').length === 5);

  t.deepEqual([await early.stop(), await late.stop()], [0, 0]);
  for (const { pid } of [early, late]) {
    const own = journal(folder).filter(({ thread }) => thread.startsWith(`${pid}/`));
    t.deepEqual(
      own.map(({ name }) => name),
      STAGES,
    );
  }
  const refused = await fetch(`${url}/pid`);
  t.deepEqual([refused.status, refused.headers.get('retry-after')], [503, '1']);
});

test.serial('a coordinator that runs by itself prints the warnings about its files', async (t) => {
  const files = { 'logback.xml': '<configuration>\n<jmxConfigurator/></configuration>' };
  const { run } = await members(t, { app: PROBE_APP, config: { logging: { logback: 'logback.xml' } }, files });
  const [warning] = await run('coordinator').printed(/.*warning.*\n/);
  t.regex(warning, /^logback\.xml:2: warning: .*jmxConfigurator/);
});

test.serial('a worker takes no request before RUN, and the status shows where it hangs or fails', async (t) => {
  const { folder, run } = await members(t, { app: JOURNAL_APP });
  const admin = await addressOf(run('coordinator'));
  const [quick, ingress] = [run('worker'), run('ingress')];
  const url = await addressOf(ingress);

  const held = run('worker', { HOLD: '1' });
  const shown = await until(async () =>
    (await statusAt(admin)).members.find(
      ({ pid, phase, busyMs }) => pid === held.pid && phase === 'CONFIG' && busyMs > 300,
    ),
  );
  t.like(shown, { role: 'worker', state: 'STARTING', stage: 'on' });
  for (let count = 0; count < 4; count++) t.deepEqual(await (await fetch(`${url}/pid`)).json(), { pid: quick.pid });
  writeFileSync(join(folder, 'config.go'), '');
  await held.printed(/worker ready/);

  const failing = run('worker', { FAIL: '1' });
  t.is(await failing.exit, 1);
  const [, member] = /(worker-\w+) failed in CONFIG \(on\): no database/.exec(failing.output);
  t.like((await statusAt(admin)).failures, [{ member, phase: 'CONFIG', stage: 'on', message: 'no database' }]);
});

test.serial('a worker that is told to stop finishes what it holds, and one that is killed gives 502', async (t) => {
  const cluster = await members(t, { app: PROBE_APP });
  cluster.run('coordinator');
  const [polite, url] = [cluster.run('worker'), await addressOf(cluster.run('ingress'))];
  const finished = fetch(`${url}/wait/polite`);
  await marked(cluster, 'polite.started');
  polite.signal('SIGTERM');
  await until(async () => (await fetch(`${url}/where`)).status === 503);
  release(cluster, 'polite');
  t.deepEqual([(await finished).status, await polite.exit], [200, 0]);

  const doomed = cluster.run('worker');
  await until(async () => (await fetch(`${url}/where`)).ok);
  const lost = fetch(`${url}/wait/doomed`, { method: 'POST' });
  await marked(cluster, 'doomed.started');
  doomed.signal('SIGKILL');
  t.is((await lost).status, 502);
});
