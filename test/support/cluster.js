import { execFileSync } from 'node:child_process';
import { mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import Database from 'libsql';
import { penstock } from './command.js';
import { tempFolder } from './folder.js';

const CHECKOUT = fileURLToPath(new URL('../../', import.meta.url));
/** Starting threads is most of what a test cluster costs. */
const POOLS = { default: { threads: 1 } };

/** A folder with a penstock.yaml and an app.mjs. `app` is the module's source, or the URL of a module to use. */
export function site(t, { app, config = {}, files = {} }) {
  const folder = tempFolder(t, {
    'penstock.yaml': JSON.stringify({ app: './app.mjs', pools: POOLS, ...config }, null, 2),
    'app.mjs': app instanceof URL ? `export { default } from ${JSON.stringify(app.href)};` : app,
    ...files,
  });
  // As if installed, which spares each thread the module hook that an application given as source goes through.
  if (app instanceof URL) {
    mkdirSync(join(folder, 'node_modules'), { recursive: true });
    symlinkSync(CHECKOUT, join(folder, 'node_modules', 'penstock'));
  }
  return folder;
}

/** `penstock start` in `folder`, on ports that it picks, without waiting for it. */
export function launch(t, folder, { args = [], env } = {}) {
  return penstock(t, ['start', '--port', '0', '--admin-port', '0', ...args], {
    cwd: folder,
    env: { ...env, LAUNCHED_IN: folder },
  });
}

/** The live processes that descend from a `launch` in `folder`, known by the variable that they inherit. */
export function processesIn(folder) {
  const listing = execFileSync('ps', ['axeww', '-o', 'command='], { encoding: 'utf8', maxBuffer: Infinity });
  const marked = listing.split('\n').filter((line) => line.includes(`LAUNCHED_IN=${folder}`));
  return marked.map((line) => line.replace(/ \w+=.*/, ''));
}

/** A whole cluster that serves. `options` are those of `site` and `launch`, or a `folder` to use again. */
export async function startCluster(t, options) {
  const folder = options.folder ?? site(t, options);
  const run = launch(t, folder, options);
  const [, url] = await run.printed(/penstock ready on (\S+)\n/);
  const [, admin] = await run.printed(/penstock admin on (\S+)\n/);
  const status = () => statusAt(admin);
  return Object.assign(run, {
    folder,
    url,
    admin,
    port: Number(new URL(url).port),
    status,
    members: async (role) => (await status()).members.filter((member) => member.role === role),
    fetch: (path, init) => fetch(url + path, init),
    json: async (path, init) => (await fetch(url + path, init)).json(),
    rows: (sql, ...values) => query(join(folder, '.penstock', 'logs.db'), sql, ...values),
  });
}

/** One cluster for all the tests of a file, as `t.context.cluster`. */
export function shareCluster(test, options) {
  const teardowns = [];
  test.before(async (t) => {
    t.context.cluster = await startCluster({ teardown: (action) => teardowns.unshift(action) }, options);
  });
  test.after.always(async () => {
    for (const teardown of teardowns) await teardown();
  });
}

export async function statusAt(admin) {
  return (await fetch(`${admin}/api/status`)).json();
}

export function query(file, sql, ...values) {
  const database = new Database(file, { readonly: true, timeout: 5000 });
  try {
    return database.prepare(sql).all(values);
  } finally {
    database.close();
  }
}
