// Installs the built checkout as users do, outside it, and checks that it serves and that its types are seen.
// It is `npm run test:package`, and no part of `npm test`: it takes a minute, and may need the registry.
import assert from 'node:assert/strict';
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdir, mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { promisify } from 'node:util';

const CHECKOUT = fileURLToPath(new URL('../../', import.meta.url));
const TSC = createRequire(import.meta.url).resolve('typescript/bin/tsc');
const LIMIT_MS = 300_000;

// Only inferred types make this wrong, so it would compile if ours were missing or `any`.
const WRONG_USE = `import { endpoint, z } from 'penstock';
import { startApp } from 'penstock/testing';
endpoint({ method: 'GET', url: '/', params: z.object({ n: z.number() }), process: ({ params }) => params.n.trim() });
void startApp(7);
`;

// As variables, these also reach the install that npm runs within a git dependency.
const env = { ...process.env, npm_config_prefer_offline: 'true', npm_config_audit: 'false', npm_config_fund: 'false' };
const run = async (cwd, command, ...args) =>
  (await promisify(execFile)(command, args, { cwd, env, timeout: LIMIT_MS })).stdout;

async function tarball(scratch) {
  const printed = await run(CHECKOUT, 'npm', 'pack', '--ignore-scripts', '--silent', '--pack-destination', scratch);
  return join(scratch, printed.trim().split('\n').at(-1));
}

/** A repository of its own, so that changes which are not yet committed are checked too. */
async function gitUrl(scratch) {
  const repository = join(scratch, 'penstock.git');
  await run(scratch, 'git', 'init', '--quiet', '--bare', repository);
  const git = (...args) => run(CHECKOUT, 'git', `--git-dir=${repository}`, '--work-tree=.', ...args);
  await git('add', '--all');
  await git('-c', 'user.name=check', '-c', 'user.email=check@localhost', 'commit', '--no-gpg-sign', '-qm', 'Check');
  return `git+${pathToFileURL(repository)}`;
}

async function checkServing(project, penstock) {
  const options = { cwd: project, stdio: ['ignore', 'pipe', 'inherit'], timeout: LIMIT_MS };
  const cluster = spawn(penstock, ['start', '--port', '0', '--admin-port', '0'], options);
  const exit = once(cluster, 'exit');
  try {
    const urls = {};
    for await (const line of createInterface(cluster.stdout)) {
      const [, kind, url] = /^penstock (admin|ready) on (\S+)/.exec(line) ?? [];
      if (kind) urls[kind] = url;
      if (urls.ready) break;
    }
    cluster.stdout.resume();
    assert.ok(urls.ready, 'penstock start ended before it was ready');
    assert.deepEqual(await (await fetch(`${urls.ready}/hello/world`)).json(), { greeting: 'Hello, world!' });
    assert.match(await run(project, penstock, 'status'), /worker +STARTED/);
  } finally {
    cluster.kill();
    await exit;
  }
  assert.equal(cluster.exitCode, 0);
}

/** One run shows both that the example compiles and that the wrong uses do not. */
async function checkTypes(project) {
  await writeFile(join(project, 'wrong.ts'), WRONG_USE);
  const printed = await run(project, process.execPath, TSC, '--pretty', 'false').catch(({ stdout }) => stdout);
  const errors = printed.match(/^.*error TS\d+/gm)?.map((line) => line.replace(/,\d+\)/, ')'));
  assert.deepEqual(errors, ['wrong.ts(3): error TS2339', 'wrong.ts(4): error TS2769'], `tsc printed:\n${printed}`);
}

async function check(scratch, source, type) {
  const project = join(scratch, type);
  await mkdir(project);
  await writeFile(join(project, 'package.json'), JSON.stringify({ private: true, type }));
  await run(project, 'npm', 'install', await source(scratch));
  const penstock = join(project, 'node_modules', '.bin', 'penstock');
  await run(project, penstock, 'init', '.');
  const [, schema] = /\$schema=(.*)/.exec(await readFile(join(project, 'penstock.yaml'), 'utf8'));
  assert.equal(JSON.parse(await readFile(join(project, schema), 'utf8')).title, 'penstock.yaml');
  await checkServing(project, penstock);
  await checkTypes(project);
  console.log(`installed by ${source.name} in a ${type} package: it serves, and its types are seen`);
}

const scratch = await mkdtemp(join(tmpdir(), 'penstock-package-'));
try {
  await check(scratch, tarball, 'commonjs');
  await check(scratch, gitUrl, 'module');
} finally {
  await rm(scratch, { recursive: true, force: true, maxRetries: 3 });
}
