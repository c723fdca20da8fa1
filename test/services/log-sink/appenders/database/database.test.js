import test from 'ava';
import { startCluster } from '../../../../support/cluster.js';
import { hasMariadb, startMariadb } from '../../../../support/mariadb.js';
import { hasPostgres, startPostgres } from '../../../../support/postgres.js';
import { until } from '../../../../support/wait.js';
import { EVERY_DATABASE } from './every-database.js';
import { EVERY_SERVER } from './every-server.js';
import { emptyDatabase, times } from './harness.js';

const SERVERS = [
  { name: 'PostgreSQL', installed: hasPostgres, start: startPostgres },
  { name: 'MariaDB', installed: hasMariadb, start: startMariadb },
];
const available = SERVERS.filter(({ installed }) => installed);
const urls = {};
const teardowns = [];

test.before(async () => {
  const owner = { teardown: (action) => teardowns.unshift(action) };
  await Promise.all(available.map(async ({ name, start }) => (urls[name] = await start(owner))));
});

test.after.always(async () => {
  for (const teardown of teardowns) await teardown();
});

function declare(name, cases) {
  for (const [title, check] of Object.entries(cases)) {
    test.serial(`${name}: ${title}`, (t) => check(t, (options) => emptyDatabase(t, urls[name], options)));
  }
}

declare('SQLite', EVERY_DATABASE);
for (const { name, installed } of SERVERS) {
  if (installed) declare(name, { ...EVERY_DATABASE, ...EVERY_SERVER });
  else
    (process.env.CI === 'true' ? test : test.skip)(`${name} is not installed, so none of its tests run`, (t) =>
      t.fail(),
    );
}

test.serial('each database gets every request once, though the sink is killed under load', async (t) => {
  const databases = [await emptyDatabase(t)];
  for (const { name } of available) databases.push(await emptyDatabase(t, urls[name]));
  const appenders = Object.fromEntries(databases.map(({ url }, at) => [`db${at}`, { type: 'database', url }]));
  const cluster = await startCluster(t, {
    app: "import { defineApp } from 'penstock'; export default defineApp({ endpoints: [] });",
    config: { logging: { appenders } },
    args: ['--workers', '1'],
  });
  const [sink] = await cluster.members('log-sink');
  let sent = 0;
  const send = () => Promise.all(times(20, async () => (await cluster.fetch(`/${sent++}`)).arrayBuffer()));
  const stored = ({ count }) => count('access_event').catch(() => 0);
  await until(() => send().then(() => stored(databases.at(-1))));
  process.kill(sink.pid, 'SIGKILL');
  await send();
  for (const database of databases) {
    const paths = () => database.column('SELECT requestURI FROM access_event');
    await until(async () => new Set(await paths()).size === sent);
    t.is((await paths()).length, sent);
  }
});
