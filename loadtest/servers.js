// A server is `{ url, pids, stop }`. One that logs also has `stored()`, or gives its `rows` when it stops.
import { cpSync, mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import Database from 'libsql';
import { here, serve, tempFolder } from './processes.js';

export async function bareHttp() {
  const { url, pid, stop } = await serve(process.execPath, [here('peers/bare-http.js')]);
  return { url, pids: [pid], stop };
}

function askSqlite(folder, query) {
  const database = new Database(join(folder, 'logs.db'));
  try {
    database.exec('PRAGMA busy_timeout = 5000');
    return database.prepare(query).get().n;
  } finally {
    database.close();
  }
}

/** As a user's project is: with Penstock installed in it. */
function projectFolder() {
  const folder = tempFolder();
  cpSync(here('apps'), join(folder, 'apps'), { recursive: true });
  mkdirSync(join(folder, 'node_modules'));
  symlinkSync(here('..'), join(folder, 'node_modules/penstock'), 'junction');
  return folder;
}

/** A cluster which logs every request, to SQLite unless `settings` and `ask` say otherwise. */
export async function penstock({ app = 'apps/hello.mjs', flags = [], settings = {}, files = {}, env, ask } = {}) {
  const folder = projectFolder();
  const config = join(folder, 'penstock.yaml');
  writeFileSync(config, JSON.stringify({ app, ...settings }));
  for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);
  const places = ['--config', config, '--data-dir', folder, '--port', '0', '--admin-port', '0'];
  const args = [here('../bin/penstock.js'), 'start', ...places, ...flags];
  const { url, pid, stop } = await serve(process.execPath, args, { env });
  const number = ask ?? ((query) => askSqlite(folder, query));
  return {
    url,
    pids: [pid],
    // It is polled, and counting would take a core from the sink.
    stored: () => number('SELECT max(event_id) AS n FROM access_event'),
    async stop() {
      await stop();
      return { rows: await number('SELECT count(*) AS n FROM access_event WHERE status = 200') };
    },
  };
}

/** Rules that an ordinary request has to try, and then one that turns /greet/NAME into /hello/NAME. */
export function rewriteRules(count) {
  const misses = Array.from({ length: count - 1 }, (_, n) => `RewriteRule ^/old-${n}/([a-z]+)$ /new-${n}/$1 [L]\n`);
  return `${misses.join('')}RewriteRule ^/greet/(.*)$ /hello/$1 [L]\n`;
}
