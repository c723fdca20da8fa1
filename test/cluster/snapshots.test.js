import { existsSync, writeFileSync } from 'node:fs';
import { get } from 'node:http';
import { join } from 'node:path';
import test from 'ava';
import { startCluster } from '../support/cluster.js';
import { penstock } from '../support/command.js';

const SECRET = 'hunter2-hunter2';
const APP = `
  import { defineApp, endpoint } from 'penstock';
  export default defineApp({ endpoints: [endpoint({ method: 'GET', url: '/*', process: ({ request }) => ({ path: request.path }) })] });`;
const YAML = `app: ./app.mjs
pools: { default: { threads: 1 } }
valves: [{ rewrite: { file: rules.config } }]
logging: { appenders: { out: { type: file, file: '\${PLACE}.log' } }, access: [out] }
`;
const rule = (target) => `RewriteRule ^/which$ /${target}\n`;

test('reload, refusal, export and rollback from the command line; then a restart with --watch', async (t) => {
  t.timeout(120_000);
  const files = { 'penstock.yaml': YAML, 'rules.config': rule('one') };
  const env = { PLACE: SECRET };
  let cluster = await startCluster(t, { app: APP, files, env });
  const { folder } = cluster;
  const write = (name, text) => writeFileSync(join(folder, name), text);
  const which = async () => (await cluster.json('/which')).path;
  const command = async (...args) => {
    const run = penstock(t, args, { cwd: folder });
    return [await run.exit, run.output];
  };

  write('rules.config', rule('two'));
  t.deepEqual(await command('reload'), [0, 'penstock reloaded: snapshot 2 is active\n']);
  t.is(await which(), '/two');

  write('app.mjs', `\nthrow new Error('cannot open ' + process.env.PLACE);`);
  const [code, output] = await command('reload');
  t.is(code, 1);
  t.regex(output, /app\.mjs:2: cannot open \*\*\*\n/);
  t.deepEqual([await which(), (await cluster.status()).snapshot], ['/two', 2]);
  write('app.mjs', APP);

  const [, exported] = await command('snapshots', 'export', '1');
  t.like(JSON.parse(exported), { number: 1, active: false, text: YAML, files: { 'rules.config': rule('one') } });
  t.false(exported.includes(SECRET));
  t.deepEqual(await command('snapshots', 'rollback'), [0, 'penstock rolled back: snapshot 1 is active\n']);
  t.is(await which(), '/one');

  for (const route of [
    'POST /api/reload',
    'POST /api/snapshots/2/rollback',
    'GET /api/snapshots',
    'GET /api/snapshots/1',
  ]) {
    const [method, path] = route.split(' ');
    for (const headers of [{ Origin: 'http://site.example' }, { Host: 'site.example' }]) {
      const answer = await new Promise((resolve) => get(cluster.admin + path, { method, headers }, resolve));
      t.is(answer.resume().statusCode, 403, route);
    }
  }

  t.is(await cluster.stop(), 0);
  t.false(existsSync(join(folder, '.penstock', 'admin.json')));
  cluster = await startCluster(t, { folder, env, args: ['--watch', '--admin-token', 'sesame'] });
  t.is(await which(), '/one', 'the rollback survives');
  t.is((await fetch(`${cluster.admin}/api/reload`, { method: 'POST' })).status, 401);
  t.regex((await command('snapshots', '--admin-token', 'sesame'))[1], /^1 .* start .* active\n2 .* reload +\w+\n$/m);

  write('rules.config', 'RewriteRule (\n');
  await cluster.printed(/rules\.config:1: .*\npenstock: not reloaded/);
  write('rules.config', rule('three'));
  await cluster.printed(/reloaded: snapshot 3 is active/);
  t.is(await which(), '/three');
});
