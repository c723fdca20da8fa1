import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { until } from '../support/wait.js';

export const PROBE_APP = new URL('probe-app.js', import.meta.url);

/** The text of a file that a handler writes, once it has. */
export function marked({ folder }, name) {
  const file = join(folder, name);
  return until(() => existsSync(file) && readFileSync(file, 'utf8'), `a handler to write ${name}`);
}

/** Lets the handler that waits under `name` go on. */
export function release({ folder }, name) {
  writeFileSync(join(folder, `${name}.go`), '');
}

export function accessRow(cluster, requestId) {
  return until(() => cluster.rows('SELECT * FROM access_event WHERE request_id = ?', requestId)[0], 'an access row');
}
