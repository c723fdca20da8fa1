import { chownSync, existsSync, readdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import pg from 'pg';
import { findProgram, freePort, run, serve, tempFolder } from './processes.js';

const DEBIAN = '/usr/lib/postgresql';
/** PostgreSQL refuses to run as root. */
const NOBODY = { uid: 65534, gid: 65534 };

/** A private server with the default settings, so its commits are synced. */
export async function postgres() {
  const initdb = findProgram(
    'initdb',
    existsSync(DEBIAN) ? readdirSync(DEBIAN).map((v) => join(DEBIAN, v, 'bin')) : [],
  );
  const options = { cwd: tempFolder(), ...(process.getuid() === 0 && NOBODY) };
  if (options.uid) chownSync(options.cwd, options.uid, options.gid);
  await run(initdb, '-D data -U penstock -A trust -E UTF8 --locale C --no-sync'.split(' '), options);
  const port = await freePort();
  const args = ['-D', 'data', '-h', '127.0.0.1', '-p', port, '-k', ''];
  const signs = { ready: /ready to accept connections/, stopSignal: 'SIGINT' };
  const { stop } = await serve(join(dirname(initdb), 'postgres'), args, { ...options, ...signs });
  const url = `postgres://penstock@127.0.0.1:${port}/postgres`;
  // A failure reaches the next query.
  const client = new pg.Client(url).on('error', () => undefined);
  await client.connect();
  return {
    url,
    ask: async (query) => Number((await client.query(query)).rows[0].n),
    stop: () => client.end().then(stop),
  };
}
