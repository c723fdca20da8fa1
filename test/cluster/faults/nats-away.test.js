import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import test from 'ava';
import { query, site } from '../../support/cluster.js';
import { penstock } from '../../support/command.js';
import { freePorts, natsServer } from '../../support/nats.js';
import { until } from '../../support/wait.js';
import { assertEachNotedOnce, assertEachOneRow, keepNoting, TALLY_APP } from './tally.js';

const AWAY_MS = Number(process.env.NATS_AWAY_MS ?? 0);
const ROLES = {
  ingress: ['--port', '0', '--drain-timeout', '2'],
  worker: [],
  coordinator: ['--admin-port', '0'],
  'log-sink': [],
};

test('members outlast a NATS that starts last, is killed, is frozen and loses its store', async (t) => {
  const [port] = await freePorts(1);
  const nats = await natsServer(t, { port, config: 'authorization { token: "open-sesame" }' });
  const cwd = site(t, {
    app: TALLY_APP,
    config: { phaseTimeout: '2m', pools: { default: { threads: 1, timeout: '5s' } } },
  });
  const env = { PENSTOCK_NATS: nats.url, PENSTOCK_NATS_TOKEN: 'open-sesame', PENSTOCK_HEALTH_PORT: '0' };
  const members = Object.entries(ROLES).map(([role, args]) => penstock(t, [role, ...args], { cwd, env }));
  t.teardown(() => t.passed || t.log(members.map(({ output }) => output).join('\n')));
  const [ingress] = members;
  const probes = await Promise.all(members.map(async (member) => (await member.printed(/health on (\S+)\n/))[1]));
  const probe = (path) => Promise.all(probes.map(async (url) => (await fetch(url + path)).status));
  const allAnswer = (status) =>
    until(
      async () => (await sleep(100), await probe('/readyz')).every((found) => found === status),
      `/readyz to be ${status}`,
      { timeout: 90_000 },
    );

  await Promise.all(members.map((member) => member.printed(/waiting for NATS/)));
  t.deepEqual(await probe('/healthz'), [200, 200, 200, 200]);
  t.deepEqual(await probe('/readyz'), [503, 503, 503, 503]);
  await nats.start();
  await allAnswer(200);
  const [, url] = await ingress.printed(/ready on (\S+)\n/);
  t.is((await fetch(`${url}/readyz`)).status, 404);
  const load = keepNoting(t, url);
  await load.served();

  const outage = async (begin, end) => {
    await begin();
    await allAnswer(503);
    await sleep(AWAY_MS);
    const refused = await fetch(`${url}/notes`);
    t.is(refused.status, 503);
    t.truthy(refused.headers.get('retry-after'));
    t.deepEqual(await probe('/healthz'), [200, 200, 200, 200]);
    await end();
    await allAnswer(200);
  };
  await outage(nats.kill, nats.start);
  await load.served();
  await outage(
    () => nats.signal('SIGSTOP'),
    () => nats.signal('SIGCONT'),
  );
  await load.served();
  await load.stop();
  const select = (sql) => query(join(cwd, '.penstock', 'logs.db'), sql);
  await assertEachNotedOnce(t, url, load.answers);
  await assertEachOneRow(t, select, load.answers);

  await outage(nats.kill, () => (rmSync(nats.store, { recursive: true }), nats.start()));
  t.deepEqual(await (await fetch(`${url}/note/-1`, { method: 'POST' })).json(), { count: 1 });
  await assertEachOneRow(t, select, [...load.answers, { number: -1, status: 200 }]);

  const held = fetch(`${url}/hold`);
  await until(() => members.some(({ output }) => output.includes('holding')));
  ingress.signal('SIGTERM');
  await until(async () => (await fetch(`${probes[0]}/readyz`)).status === 503);
  await held;
  t.is(await ingress.exit, 0);
  for (const { output } of members) t.notRegex(output, /sesame/);
});
