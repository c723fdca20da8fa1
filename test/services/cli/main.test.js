import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import test from 'ava';
import { penstock } from '../../support/command.js';
import { tempFolder } from '../../support/folder.js';

async function run(t, args, options) {
  const command = penstock(t, args, options);
  return { code: await command.exit, output: command.output };
}

test('help has examples and exit codes, and a bad command line exits 2', async (t) => {
  const [help, version, typo, flag] = await Promise.all(
    [['--help'], ['--version'], ['statsu'], ['start', '--port', 'x']].map((args) => run(t, args)),
  );
  t.deepEqual([help.code, version.code, typo.code, flag.code], [0, 0, 2, 2]);
  t.regex(help.output, /Examples:\n {2}penstock init.*Exit codes:/s);
  t.regex(version.output, /^\d+\.\d+\.\d+\n$/);
  t.regex(typo.output, /Did you mean status\?/);
});

test('init writes a valid application where there is no package, and keeps what is there', async (t) => {
  const cwd = tempFolder(t, { 'shop/tsconfig.json': 'mine' });
  const { code, output } = await run(t, ['init', 'shop'], { cwd });
  t.is(code, 0);
  t.regex(output, /wrote shop.app\.ts.*kept +shop.tsconfig\.json/s);
  t.is(readFileSync(join(cwd, 'shop/tsconfig.json'), 'utf8'), 'mine');
  t.regex(readFileSync(join(cwd, 'shop/penstock.yaml'), 'utf8'), /^# yaml-language-server: \$schema=node_modules\//);
  t.like(await run(t, ['check'], { cwd: join(cwd, 'shop') }), { code: 0 });
  t.like(await run(t, ['init', 'shop/app.ts'], { cwd }), {
    code: 1,
    output: 'penstock: cannot use shop/app.ts as a folder: it is a file\n',
  });
});

test('status prints a table or JSON, and its exit code says whether the cluster serves', async (t) => {
  const member = (role) => ({ id: `${role}-1`, role, state: 'STARTED', pid: 7, host: 'h\x1b[2J', phase: 'RUNNING' });
  const members = [member('ingress'), member('worker')];
  const cluster = { phase: 'RUNNING', stage: 'on', leader: null, snapshot: 1, waitingFor: [], members, failures: [] };
  const server = createServer((_request, response) => response.end(JSON.stringify(cluster))).listen(0, '127.0.0.1');
  t.teardown(() => server.close());
  await once(server, 'listening');
  const status = (more, env) => run(t, ['status', '--admin', `127.0.0.1:${server.address().port}`, ...more], { env });

  const serving = await status([]);
  t.is(serving.code, 0);
  t.regex(serving.output, /^worker-1 {3}worker {3}STARTED {2}RUNNING .* 7$/m);
  t.false(serving.output.includes('\x1b'));

  members.pop();
  const idle = await status(['--json']);
  t.is(idle.code, 3);
  t.deepEqual(JSON.parse(idle.output), cluster);

  for (const [value, isJson] of Object.entries({ 1: true, FALSE: false, '': false })) {
    const { output } = await status([], { PENSTOCK_JSON: value });
    t.is(output.startsWith('{'), isJson, `PENSTOCK_JSON=${value}`);
  }
});
