import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { startBroker } from '../../support/broker.js';
import { site, startCluster } from '../../support/cluster.js';
import { isAlive, penstock } from '../../support/command.js';
import { until } from '../../support/wait.js';
import { appOf, noted, startCounting } from '../reload-site.js';

test('a worker that gets SIGTERM fails no request, and leaves even with NATS gone', async (t) => {
  t.timeout(180_000);
  const broker = await startBroker(t);
  const config = { phaseTimeout: '2m', pools: { default: { threads: 1, timeout: '3m' } }, actors: { threads: 1 } };
  const folder = site(t, { app: appOf('v1'), config });
  const cluster = await startCluster(t, { folder, args: ['--workers', '1', '--nats', broker.url] });
  const hold = async (name) => {
    const answer = cluster.json(`/hold/${name}`, { method: 'POST' });
    await until(() => noted(folder, `v1 holds ${name}`));
    return { answer };
  };
  const [first] = await cluster.members('worker');
  const held = await hold('gate');
  const second = penstock(t, ['worker', '--nats', broker.url, '--drain-timeout', '1'], { cwd: folder });
  await until(() => second.ended || second.output.includes('worker ready'), 'another worker', { timeout: 90_000 });
  t.false(second.ended, second.output);
  const load = startCounting(t, cluster.url);
  await load.goesOn();

  process.kill(first.pid, 'SIGTERM');
  await until(async () =>
    (await cluster.members('worker')).some(({ id, state }) => id === first.id && state !== first.state),
  );
  await load.goesOn();
  t.is(noted(folder, 'v1 SHUTDOWN'), 0);
  writeFileSync(join(folder, 'gate'), '');
  t.deepEqual(await held.answer, { version: 'v1' });
  await until(() => !isAlive(first.pid));
  t.is(noted(folder, 'v1 SHUTDOWN'), 2);
  await load.goesOn();
  await load.stop();
  t.deepEqual(load.faults, []);
  const logged = (text) => cluster.rows('SELECT 1 FROM logging_event WHERE formatted_message = ?', text).length;
  await until(() => logged('released') === 1 && logged('counted') === load.sent());

  // Each worker gets one, as the least busy is chosen.
  for (const name of ['never', 'nor-this']) (await hold(name)).answer.catch(() => undefined);
  await broker.stop();
  second.signal('SIGTERM');
  await until(() => second.ended, 'the worker to exit');
  t.is(await second.exit, 0, second.output);
  t.regex(second.output, /dropped \d+ events/);
  t.is(noted(folder, 'v1 SHUTDOWN'), 4);
});
