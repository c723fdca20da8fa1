import { spawnSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import test from 'ava';
import { startCluster } from '../../support/cluster.js';
import { penstock } from '../../support/command.js';
import { tempFolder } from '../../support/folder.js';
import { logTables } from '../../support/log-tables.js';

const BIN = fileURLToPath(new URL('../../../bin/penstock.js', import.meta.url));

async function logs(t, cwd, ...args) {
  const run = penstock(t, ['logs', ...args], { cwd });
  return { code: await run.exit, output: run.output };
}

test('it follows a running cluster, agrees with the admin API, and works after the cluster has stopped', async (t) => {
  const data = ['--data-dir', 'elsewhere'];
  const app = `import { defineApp, endpoint } from 'penstock';
    export default defineApp({
      endpoints: [endpoint({ method: 'GET', url: '/tea', process: ({ log }) => (log.warn('no tea'), 'sorry') })],
    });`;
  const cluster = await startCluster(t, { app, args: data });
  const follower = penstock(t, ['logs', '--follow', '--since', '15m', '--text', 'tea', ...data], {
    cwd: cluster.folder,
  });
  await cluster.fetch('/tea');
  await follower.printed(/ 200 .* - GET \/tea HTTP\/1\.1 \d+ B /);
  await cluster.fetch('/teapot');
  await follower.printed(/ 404 .* - GET \/teapot /);
  await follower.printed(/ WARN .* - no tea\n/);
  t.is(follower.output.trim().split('\n').length, 3);

  const { events } = await (await fetch(`${cluster.admin}/api/logs?status=4xx`)).json();
  t.like(events, [{ kind: 'access', method: 'GET', path: '/teapot', status: 404 }]);
  t.is(await cluster.stop(), 0);
  const { output } = await logs(t, cluster.folder, '--json', '--request-id', events[0].requestId, ...data);
  t.deepEqual(JSON.parse(output), events[0]);
});

test('no control character of a client reaches the terminal', async (t) => {
  const folder = tempFolder(t);
  const { access, log } = await logTables(t, folder);
  const text = '\x1b[2J\x9b\n\u202e';
  await access(`/${text}`);
  await log(text);
  const escaped = '\\u001b[2J\\u009b\\n\\u202e';
  t.is(
    (await logs(t, folder, '--data-dir', '.')).output,
    `2026-03-01T12:00:00.000Z INFO  shop - ${escaped}\n2026-03-01T12:00:00.000Z 200   - - GET /${escaped} HTTP/1.1\n`,
  );
  const { output } = await logs(t, folder, '--data-dir', '.', '--json', '2j', '--kind', 'application');
  t.true(output.includes(escaped));
  t.is(JSON.parse(output).message, text);
});

test('it ends quietly when its reader does', async (t) => {
  const cwd = tempFolder(t);
  await (await logTables(t, cwd)).access(Array(5000).fill('/a'));
  const script = '{ "$0" "$1" logs --data-dir . --follow --limit 5000; echo "exit $?" >&2; } | head -1';
  const { stdout, stderr } = spawnSync('sh', ['-c', script, process.execPath, BIN], { cwd, timeout: 30_000 });
  t.regex(String(stdout), /^[^\n]+ GET \/a HTTP\/1\.1\n$/);
  t.is(String(stderr), 'exit 0\n');
});

test('it says that there is no database, and creates none', async (t) => {
  const folder = tempFolder(t);
  t.deepEqual(await logs(t, folder), {
    code: 1,
    output: `penstock: cannot open the log database ${folder}/.penstock/logs.db: there is no such file\n`,
  });
  t.deepEqual(readdirSync(folder), []);
});
