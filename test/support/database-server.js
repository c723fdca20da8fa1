import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { promisify } from 'node:util';
import { until } from './wait.js';

/** It needs encoding in a URL. */
export const PASSWORD = 'hush/p@ss#1';
export const CREDENTIALS = `penstock:${encodeURIComponent(PASSWORD)}`;

export const run = promisify(execFile);

/** The path of a program that is on PATH or in one of `folders`. */
export function findProgram(name, folders = []) {
  return [...process.env.PATH.split(delimiter), ...folders].map((folder) => join(folder, name)).find(existsSync);
}

/** Runs a server until the teardown, which sends `stopSignal`. Resolves once it has printed `ready`. */
export async function serve(t, program, args, { ready, stopSignal, ...options }) {
  const child = spawn(program, args, { ...options, stdio: ['ignore', 'ignore', 'pipe'] });
  const exited = once(child, 'exit');
  const stop = () => child.kill(stopSignal);
  process.once('exit', stop);
  t.teardown(async () => {
    stop();
    await exited;
  });
  let printed = '';
  child.stderr.on('data', (chunk) => (printed += chunk));
  const isUp = () => {
    if (child.exitCode !== null) throw new Error(`${program} has exited:\n${printed}`);
    return ready.test(printed);
  };
  await until(isUp, `${program} to start`, { timeout: 90_000 });
}
