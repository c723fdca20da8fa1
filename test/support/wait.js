import { setTimeout as sleep } from 'node:timers/promises';

const FIRST_POLL_MS = 10;
/** Asking may take as much of the machine as what is waited for. */
const LONGEST_POLL_MS = 80;

/** Polls `condition`, which may be async, and returns its first truthy value. */
export async function until(condition, what = String(condition), { timeout = 60_000 } = {}) {
  const deadline = performance.now() + timeout;
  for (let pause = FIRST_POLL_MS; ; pause = Math.min(pause * 1.2, LONGEST_POLL_MS)) {
    const value = await condition();
    if (value) return value;
    if (performance.now() > deadline) throw new Error(`waited ${timeout} ms in vain for: ${what}`);
    await sleep(pause);
  }
}
