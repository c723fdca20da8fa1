// Every process and folder of a run is made here, so that none outlives it.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { createServer } from 'node:net';
import { constants, tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { treeOf } from './usage.js';

const PATIENCE_MS = 90_000;
const KEPT_OUTPUT = 4000;
const children = new Set();
const folders = new Set();

process.on('exit', cleanUp);
for (const name of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(name, () => process.exit(128 + constants.signals[name]));

/** Something is not installed, which is no failure. */
export class Missing extends Error {}

export const here = (path) => fileURLToPath(new URL(path, import.meta.url));

export function cleanUp() {
  children.forEach(killTree);
  for (const folder of folders) rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
  children.clear();
  folders.clear();
}

function killTree(child) {
  for (const pid of child.pid ? treeOf(child.pid) : []) {
    try {
      process.kill(pid, 'SIGKILL');
    } catch {
      // It has ended already.
    }
  }
}

export function tempFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'penstock-loadtest-'));
  folders.add(folder);
  return folder;
}

export function findProgram(name, places = []) {
  const found = [...process.env.PATH.split(delimiter), ...places].map((place) => join(place, name)).find(existsSync);
  if (!found) throw new Missing(`${name} is not installed`);
  return found;
}

export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

export async function until(condition, what, intervalMs = 20) {
  for (const end = performance.now() + PATIENCE_MS; performance.now() < end; await sleep(intervalMs)) {
    const value = await condition();
    if (value) return value;
  }
  throw new Error(`gave up waiting for ${what}`);
}

function launch(program, args, { env, ...options } = {}) {
  // Detached, so that Ctrl-C finds the whole tree still in place.
  const child = spawn(program, args, { ...options, env: { ...process.env, ...env }, detached: true });
  const state = { child, output: '', ended: false };
  const hear = (text) => (state.output = (state.output + text).slice(-KEPT_OUTPUT));
  children.add(child);
  child.on('error', hear).on('exit', () => children.delete(child));
  for (const stream of [child.stdout, child.stderr]) stream.on('data', hear);
  state.closed = new Promise((resolve) => child.on('close', resolve)).finally(() => (state.ended = true));
  return state;
}

/** Runs a program to its end, and gives the last of its output. */
export async function run(program, args, options) {
  const state = launch(program, args, options);
  if ((await state.closed) !== 0) throw new Error(`${program} failed:\n${state.output}`);
  return state.output;
}

/** Resolves once the program has printed `ready`, whose first group is its address. */
export async function serve(program, args, { ready = /ready on (\S+)\n/, stopSignal, ...options } = {}) {
  const state = launch(program, args, options);
  const [, url] = await until(() => {
    if (state.ended) throw new Error(`${program} ${args[0]} ended before it was ready:\n${state.output}`);
    return ready.exec(state.output);
  }, `${program} ${args[0]}`);
  async function stop() {
    state.child.kill(stopSignal);
    await until(() => state.ended, `${program} to stop`);
  }
  return { url, pid: state.child.pid, stop };
}
