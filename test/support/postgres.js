import { chownSync, existsSync, readdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { CREDENTIALS, findProgram, PASSWORD, run, serve } from './database-server.js';
import { tempFolder } from './folder.js';
import { freePorts } from './nats.js';

const DEBIAN = '/usr/lib/postgresql';
const initdb = findProgram('initdb', existsSync(DEBIAN) ? readdirSync(DEBIAN).map((v) => join(DEBIAN, v, 'bin')) : []);
/** PostgreSQL refuses to run as root. */
const NOBODY = { uid: 65534, gid: 65534 };

export const hasPostgres = initdb !== undefined;

/** A server of the test's own. Resolves to the URL of a database from which to create others. */
export async function startPostgres(t) {
  const folder = tempFolder(t, { password: PASSWORD });
  const user = process.getuid() === 0 ? NOBODY : {};
  if (user.uid) for (const path of [folder, join(folder, 'password')]) chownSync(path, user.uid, user.gid);
  const options = { ...user, cwd: folder };
  const setUp = '-D data -U penstock --pwfile password -A scram-sha-256 -E UTF8 --locale C --no-sync';
  await run(initdb, setUp.split(' '), options);
  const [port] = await freePorts(1);
  const args = ['-D', 'data', '-h', '127.0.0.1', '-p', port, '-k', '', '-F'];
  await serve(t, join(dirname(initdb), 'postgres'), args, {
    ...options,
    ready: /ready to accept connections/,
    stopSignal: 'SIGQUIT',
  });
  return `postgres://${CREDENTIALS}@127.0.0.1:${port}/postgres`;
}
