import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import Database from 'libsql';

const here = (path) => fileURLToPath(new URL(path, import.meta.url));

/** Runs a Node.js program that prints `ready on URL`. */
async function serve(args) {
  const child = spawn(process.execPath, args, { stdio: ['ignore', 'pipe', 'inherit'] });
  const exited = once(child, 'exit');
  process.once('exit', () => child.kill());
  const url = await new Promise((resolve, reject) => {
    let output = '';
    child.stdout.on('data', (text) => {
      const ready = /ready on (\S+)\n/.exec((output += text));
      if (ready) resolve(ready[1]);
    });
    exited.then(() => reject(new Error(`${args[0]} ended before it was ready:\n${output}`)));
  });
  return { url, stop: () => (child.kill(), exited) };
}

export async function bareHttp() {
  const { url, stop } = await serve([here('peers/bare-http.js')]);
  return { url, stop: () => stop().then(() => ({})) };
}

/** A cluster which logs every request to SQLite. `flags` are more for `penstock start`. */
export async function penstock({ app = 'apps/hello.mjs', flags = [], settings = {} } = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'penstock-loadtest-'));
  const config = join(folder, 'penstock.yaml');
  writeFileSync(config, JSON.stringify({ app: here(app), ...settings }));
  const places = ['--config', config, '--data-dir', folder, '--port', '0', '--admin-port', '0'];
  const { url, stop } = await serve([here('../bin/penstock.js'), 'start', ...places, ...flags]);
  return {
    url,
    async stop() {
      await stop();
      const database = new Database(join(folder, 'logs.db'));
      const { rows } = database.prepare('SELECT count(*) AS rows FROM access_event WHERE status = 200').get();
      database.close();
      rmSync(folder, { recursive: true });
      return { rows };
    },
  };
}
