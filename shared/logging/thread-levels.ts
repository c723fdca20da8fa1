// Takes changed levels from a process's main thread to its other threads, present and future.
import { BroadcastChannel, getEnvironmentData, setEnvironmentData } from 'node:worker_threads';
import type { Threshold } from './levels.ts';
import { overrideLevel } from './routing.ts';

export type Levels = [logger: string, level: Threshold][];

const NAME = 'penstock.levels';
/** What a new thread posts. */
const ASKING = null;

let current: Levels = [];
let channel: BroadcastChannel | undefined;

/** In the main thread: replaces the overrides of the whole process. */
export function spreadLevels(levels: Levels): void {
  apply(levels);
  setEnvironmentData(NAME, levels);
  channel ??= listen((message) => {
    if (message === ASKING) channel?.postMessage(current);
  });
  channel.postMessage(levels);
}

/** In another thread: starts with the levels as they were at its creation, and asks for any change since. */
export function followLevels(): void {
  apply((getEnvironmentData(NAME) as Levels | undefined) ?? []);
  channel = listen((message) => {
    if (message !== ASKING) apply(message);
  });
  channel.postMessage(ASKING);
}

function listen(receive: (message: Levels | typeof ASKING) => void): BroadcastChannel {
  const opened = new BroadcastChannel(NAME);
  opened.onmessage = (event) => receive((event as { data: Levels | typeof ASKING }).data);
  opened.unref();
  return opened;
}

function apply(levels: Levels): void {
  for (const [logger] of current) overrideLevel(logger, null);
  for (const [logger, level] of levels) overrideLevel(logger, level);
  current = levels;
}
