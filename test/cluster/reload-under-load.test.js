import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { startCluster } from '../support/cluster.js';
import { until } from '../support/wait.js';
import { appOf, noted, startCounting } from './reload-site.js';

const DEFAULT_POOL = { default: { threads: 1, timeout: '3m' } };
const FIRST = {
  app: './app.ts',
  phaseTimeout: '2m',
  pools: { ...DEFAULT_POOL, counting: { paths: ['/count/*'], threads: 1 } },
  actors: { threads: 1 },
  valves: [{ rewrite: { file: 'rewrite.config' } }],
  logging: { appenders: { db: { type: 'database' } }, access: ['db'], root: { level: 'info', appenders: ['db'] } },
};
const withFile = (file) => ({
  appenders: { ...FIRST.logging.appenders, file: { type: 'file', file } },
  access: ['db', 'file'],
  root: { level: 'debug', appenders: ['db'] },
});

test('configuration, rules and code are reloaded, or refused, with no request or event harmed', async (t) => {
  t.timeout(240_000);
  const cluster = await startCluster(t, {
    app: '',
    config: FIRST,
    files: { 'app.ts': appOf('v1'), 'rewrite.config': 'RewriteRule ^/first$ /version' },
    args: ['--workers', '1'],
  });
  const { folder } = cluster;
  const load = startCounting(t, cluster.url);
  const reload = async (files) => {
    for (const [name, content] of Object.entries(files)) {
      writeFileSync(join(folder, name), typeof content === 'string' ? content : JSON.stringify(content));
    }
    const response = await fetch(`${cluster.admin}/api/reload`, { method: 'POST' });
    const text = await response.text();
    await load.goesOn();
    return response.ok ? 'accepted' : text;
  };

  const held = cluster.json('/hold/gate', { method: 'POST' });
  await until(() => noted(folder, 'v1 holds gate'));
  const renamed = { ...DEFAULT_POOL, tallying: FIRST.pools.counting };
  const second = { ...FIRST, pools: renamed, logging: withFile('access.log') };
  const rules = 'RewriteRule ^/second$ /version';
  t.is(await reload({ 'app.ts': appOf('v2'), 'rewrite.config': rules, 'penstock.yaml': second }), 'accepted');
  t.deepEqual(await cluster.json('/second'), { endpoint: 'v2', actor: 'v2' });
  t.is((await cluster.fetch('/first')).status, 404);
  t.is(noted(folder, 'v1 SHUTDOWN'), 0);
  writeFileSync(join(folder, 'gate'), '');
  t.deepEqual(await held, { version: 'v1' });
  await until(() => noted(folder, 'v1 SHUTDOWN') === 3);

  const third = { ...second, pools: DEFAULT_POOL };
  t.regex(await reload({ 'penstock.yaml': { ...third, pols: {} } }), /pols/);
  t.regex(await reload({ 'penstock.yaml': third, 'rewrite.config': 'RewriteRule ^/( /version' }), /rewrite\.config:1/);
  t.regex(await reload({ 'rewrite.config': rules, 'app.ts': 'export default {{' }), /app\.ts:1/);
  t.regex(await reload({ 'app.ts': appOf('bad', 'throw new Error("no licence");') }), /CONFIG.*no licence/);
  await until(() => noted(folder, 'bad SHUTDOWN') === 2);
  const unopenable = { ...third, logging: withFile('gate/access.log') };
  t.regex(await reload({ 'app.ts': appOf('v3'), 'penstock.yaml': unopenable }), /gate/);
  t.deepEqual(await cluster.json('/second'), { endpoint: 'v2', actor: 'v2' });

  t.is(await reload({ 'penstock.yaml': third }), 'accepted');
  t.deepEqual(await cluster.json('/second'), { endpoint: 'v3', actor: 'v3' });
  await load.stop();
  t.deepEqual(load.faults, []);
  t.is(await cluster.stop(), 0, cluster.output);
  const count = (rows) => cluster.rows(`SELECT COUNT(*) AS n FROM ${rows}`)[0].n;
  t.is(count("access_event WHERE requestURI LIKE '/count/%'"), load.sent());
  t.is(count("logging_event WHERE formatted_message = 'counted'"), load.sent());
  t.is(count("logging_event WHERE formatted_message = 'asked'"), 3);
  t.is(readFileSync(join(folder, 'access.log'), 'utf8').match(/GET \/second/g).length, 3);
});
