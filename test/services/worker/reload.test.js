import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { Worker } from '#services/worker/worker.js';
import { storeSnapshot } from '#shared/cluster/config-store.js';
import { loadConfig } from '#shared/config/load.js';
import { RUNNING } from '#shared/lifecycle/phases.js';
import { ANNOUNCEMENTS, HEARTBEATS, ROLL_CALLS } from '#shared/protocol/control.js';
import { captureStdout, startBus } from '../../shared/logging/fixtures.js';
import { startBroker } from '../../support/broker.js';
import { tempFolder } from '../../support/folder.js';
import { until } from '../../support/wait.js';

const appWith = (handler) => `import { defineApp } from 'penstock';
export default defineApp({ lifecycle: (phases) => phases.on('CONFIG', ${handler}) });`;

test('a worker follows the latest leader to its snapshot, and refuses one that hangs', async (t) => {
  t.timeout(120_000);
  captureStdout(t);
  const folder = tempFolder(t, { 'app.mjs': appWith('() => {}'), 'hangs.mjs': appWith('() => new Promise(() => {})') });
  const broker = await startBroker(t);
  const bus = await startBus(t, broker);
  const store = (config) => {
    const file = join(folder, 'penstock.yaml');
    writeFileSync(file, JSON.stringify({ app: './app.mjs', pools: { default: { threads: 1 } }, ...config }));
    return storeSnapshot(bus, loadConfig(file).snapshot);
  };
  const heard = [];
  bus.subscribe(HEARTBEATS.subject, (bytes) => heard.push(HEARTBEATS.decode(bytes)));
  const announce = (news) => bus.publish(ANNOUNCEMENTS.subject, ANNOUNCEMENTS.encode({ step: RUNNING.index, ...news }));
  const announceUntil = (news, holds) =>
    until(() => (announce(news), heard.length > 0 && holds(heard.at(-1))) && heard.at(-1));
  const worker = new Worker({ nats: { url: broker.url, connectTimeoutMs: 10_000 }, drainTimeoutMs: 1000 });
  t.teardown(() => worker.stop());
  await worker.start();
  const first = await store({});
  const second = await store({ pools: { default: { threads: 1 }, reports: { paths: ['/reports/*'], threads: 1 } } });
  const hanging = await store({ app: './hangs.mjs', phaseTimeout: '2s' });

  // It joins as a reload ends, and never hears the proposal.
  await announceUntil({ term: 5, configRevision: first }, ({ config }) => config.active === first);
  const leader = { term: 5, configRevision: second };
  const caughtUp = await announceUntil(leader, ({ config }) => config.active === second);
  t.deepEqual(
    caughtUp.pools.map(({ name }) => name),
    ['default', 'reports'],
  );

  const refused = await announceUntil({ ...leader, proposal: hanging }, ({ config }) => config.proposal?.error);
  t.like(refused, { failure: null, pools: caughtUp.pools, config: { active: second, proposal: { state: 'refused' } } });
  t.regex(refused.config.proposal.error, /has not finished after 2 s/);
  await announceUntil(leader, ({ config }) => config.proposal === null);

  const deposed = { term: 4, configRevision: first };
  const before = heard.length;
  for (const news of [leader, deposed]) announce(news);
  bus.publish(ROLL_CALLS.subject, ROLL_CALLS.encode({ from: 'test' }));
  await until(() => heard.length > before + 1);
  t.deepEqual(heard.at(-1).config, { active: second, proposal: null });

  // With the later leader silent, the lower term is that of a NATS that has lost its data.
  const rolledBack = await announceUntil(deposed, ({ config }) => config.active === first);
  t.deepEqual(
    rolledBack.pools.map(({ name }) => name),
    ['default', 'reports'],
    'an ingress may still ask for reports',
  );
  const generations = ({ components }) => components.children.find(({ name }) => name === 'generations').children;
  await announceUntil(deposed, (heartbeat) => generations(heartbeat).length === 1);
});
