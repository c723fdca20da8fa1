import { userInfo } from 'node:os';
import { join } from 'node:path';
import { CREDENTIALS, findProgram, PASSWORD, run, serve } from './database-server.js';
import { tempFolder } from './folder.js';
import { freePorts } from './nats.js';

const mariadbd = findProgram('mariadbd', ['/usr/sbin']);
const installer = findProgram('mariadb-install-db');

export const hasMariadb = mariadbd !== undefined && installer !== undefined;

/** A server of the test's own. Resolves to the URL of a database from which to create others. */
export async function startMariadb(t) {
  const folder = tempFolder(t, {
    'user.sql': `GRANT ALL ON *.* TO penstock@'127.0.0.1' IDENTIFIED BY '${PASSWORD}';\n`,
  });
  const common = [
    '--no-defaults',
    `--datadir=${join(folder, 'data')}`,
    `--user=${userInfo().username}`,
    '--innodb-log-file-size=8M',
    '--innodb-flush-log-at-trx-commit=0',
    '--debug-no-sync',
  ];
  await run(installer, [...common, '--skip-test-db', '--skip-name-resolve']);
  const [port] = await freePorts(1);
  const own = [
    '--bind-address=127.0.0.1',
    `--port=${port}`,
    `--socket=${join(folder, 'socket')}`,
    `--init-file=${join(folder, 'user.sql')}`,
    '--skip-name-resolve',
    // Defaults that the sink must not rely on.
    '--sql-mode=NO_BACKSLASH_ESCAPES',
    '--character-set-server=latin1',
    '--auto-increment-increment=3',
  ];
  await serve(t, mariadbd, [...common, ...own], { ready: /ready for connections/, stopSignal: 'SIGKILL' });
  return `mysql://${CREDENTIALS}@127.0.0.1:${port}/mysql`;
}
