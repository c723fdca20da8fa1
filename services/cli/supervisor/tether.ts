import { spawn, type ChildProcess, type ChildProcessByStdio } from 'node:child_process';
import type { Writable } from 'node:stream';
import { fileURLToPath } from 'node:url';
import { killGroup } from './kill.ts';

const KEEPER = fileURLToPath(new URL('keeper.js', import.meta.url));
const RESTART_MS = 250;

const tethered = new Set<number>();
let keeper: { child: ChildProcessByStdio<Writable, null, null>; ended: Promise<void> } | undefined;

/**
 * Sees to it that `child` does not outlive this process, however that ends and whatever the child is doing. If the
 * child leads a process group, the group ends with it. Resolves once it has ended, and the keeper too if it was the last.
 */
export async function tether(child: ChildProcess): Promise<void> {
  const { pid } = child;
  if (pid === undefined) return;
  tethered.add(pid);
  tellKeeper();
  await new Promise((resolve) => child.once('exit', resolve));
  killGroup(pid);
  tethered.delete(pid);
  tellKeeper();
  if (tethered.size > 0 || !keeper) return;
  const { child: idle, ended } = keeper;
  keeper = undefined;
  idle.kill('SIGKILL');
  await ended;
}

function tellKeeper(): void {
  if (tethered.size > 0) keeper ??= startKeeper();
  keeper?.child.stdin.write(`${JSON.stringify([...tethered])}\n`);
}

function startKeeper(): NonNullable<typeof keeper> {
  const child = spawn(process.execPath, [KEEPER], {
    detached: true,
    windowsHide: true,
    env: { ...process.env, NODE_OPTIONS: '' },
    stdio: ['pipe', 'ignore', 'ignore'],
  });
  child.stdin.on('error', () => undefined);
  const ended = new Promise((resolve) => child.on('error', resolve).once('close', resolve)).then(() => {
    if (keeper?.child !== child) return;
    keeper = undefined;
    setTimeout(tellKeeper, RESTART_MS).unref();
  });
  return { child, ended };
}
