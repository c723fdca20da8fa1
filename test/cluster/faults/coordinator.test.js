import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import test from 'ava';
import { Bus } from '#shared/cluster/bus.js';
import { ANNOUNCEMENTS } from '#shared/protocol/control.js';
import { startBroker } from '../../support/broker.js';
import { site, statusAt } from '../../support/cluster.js';
import { penstock } from '../../support/command.js';
import { until } from '../../support/wait.js';

const APP = `
  import { defineApp, endpoint } from 'penstock';
  export default defineApp({ endpoints: [endpoint({ method: 'GET', url: '/', process: () => 'up' })] });`;

/** Sends requests until the returned function is called, which gives the statuses that were seen. */
function load(t, url) {
  const statuses = new Set();
  let going = true;
  const ended = (async () => {
    for (; going; await sleep(20)) statuses.add(await fetch(url).then(({ status }) => status, String));
  })();
  const stop = () => ((going = false), ended.then(() => [...statuses]));
  t.teardown(stop);
  return stop;
}

test('a standby takes over from a paused leader and from a dead one, and requests go on', async (t) => {
  t.timeout(120_000);
  const folder = site(t, { app: APP, config: { pools: { default: { threads: 1 } } } });
  const broker = await startBroker(t);
  const env = { PENSTOCK_NATS: broker.url, PENSTOCK_PORT: '0', PENSTOCK_ADMIN_PORT: '0' };
  const run = (role) => penstock(t, [role], { cwd: folder, env });
  const coordinator = async () => {
    const member = run('coordinator');
    const [, admin] = await member.printed(/admin on (\S+)\n/);
    const leads = async () => (await statusAt(admin)).leaderUrl === admin;
    return Object.assign(member, { admin, leads, reload: () => fetch(`${admin}/api/reload`, { method: 'POST' }) });
  };
  const bus = new Bus('test', { url: broker.url, connectTimeoutMs: 10_000 });
  t.teardown(() => bus.stop());
  await bus.start();
  const terms = [];
  bus.subscribe(ANNOUNCEMENTS.subject, (bytes) => terms.push(ANNOUNCEMENTS.decode(bytes).term));

  const [ingress] = [run('ingress'), run('worker')];
  const both = await Promise.all([coordinator(), coordinator()]);
  const [, url] = await ingress.printed(/ready on (\S+)\n/);
  const stopLoad = load(t, url);
  const [first, second] = (await both[0].leads()) ? both : both.toReversed();
  await until(async () => (await statusAt(second.admin)).snapshot === 1);
  t.like(await statusAt(second.admin), { leaderUrl: first.admin });
  t.is((await fetch(`${second.admin}/healthz`)).status, 200);
  t.like(await (await second.reload()).json(), { snapshot: 2 }, 'the standby passes it on');

  first.signal('SIGSTOP');
  await until(second.leads);
  await until(() => new Set(terms).size > 1);
  first.signal('SIGCONT');
  await until(async () => !(await first.leads()));
  t.like(await statusAt(first.admin), { leaderUrl: second.admin, phase: 'RUN', snapshot: 2 });

  rmSync(join(folder, 'penstock.yaml'));
  second.signal('SIGKILL');
  await until(first.leads);
  t.like(await statusAt(first.admin), { phase: 'RUN', snapshot: 2 });

  first.signal('SIGKILL');
  await first.exit;
  writeFileSync(join(folder, 'penstock.yaml'), 'app: ./app.mjs\npols: 1\n');
  const third = await coordinator();
  await third.printed(/carries on from snapshot 2.*penstock\.yaml:2: unknown key/);
  await run('worker').printed(/worker ready/);
  t.is((await third.reload()).status, 422);

  t.deepEqual(await stopLoad(), [200]);
  t.deepEqual(
    terms,
    terms.toSorted((a, b) => a - b),
    'no leader announced anything after its successor had',
  );
});
