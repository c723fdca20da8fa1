import { setTimeout as sleep } from 'node:timers/promises';

const POLL_MS = 150;

/** The first truthy result of `attempt`, or undefined after `ms`. What is broken throws, so a throw means "not yet". */
export async function eventually(ms, attempt) {
  for (const deadline = performance.now() + ms; performance.now() < deadline; await sleep(POLL_MS)) {
    const result = await (async () => attempt())().catch(() => undefined);
    if (result) return result;
  }
  return undefined;
}

/** A function that gives the milliseconds since this call. */
export function stopwatch() {
  const start = performance.now();
  return () => Math.round(performance.now() - start);
}

export const inSeconds = (ms) => `${(ms / 1000).toFixed(1)} s`;
