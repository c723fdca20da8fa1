import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { until } from './wait.js';

const BIN = fileURLToPath(new URL('../../bin/penstock.js', import.meta.url));

/** Runs the `penstock` command, which is killed after the test if it is still there. */
export function penstock(t, args, { cwd, env = {} } = {}) {
  const child = spawn(process.execPath, [BIN, ...args], { cwd, env: { ...process.env, ...env } });
  const run = {
    pid: child.pid,
    output: '',
    ended: false,
    /** The exit code, once every process that shares its output has gone too. */
    exit: once(child, 'close').then(([code]) => ((run.ended = true), code)),
    signal: (name) => child.kill(name),
    stop: () => (child.kill('SIGTERM'), run.exit),
    /** The match, once the output has one. */
    printed: (pattern) =>
      until(() => {
        const match = pattern.exec(run.output);
        if (!match && run.ended) throw new Error(`penstock ${args[0]} ended without ${pattern}:\n${run.output}`);
        return match;
      }, `${pattern} from penstock ${args[0]}`),
  };
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (run.output += text));
  t.teardown(() => (child.kill('SIGKILL'), run.exit));
  return run;
}

export function isAlive(pid) {
  try {
    process.kill(pid, 0);
    return true;
  } catch {
    return false;
  }
}
