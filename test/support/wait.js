import { setTimeout as sleep } from 'node:timers/promises';

const POLL_MS = 10;

/** Polls `condition`, which may be async, and returns its first truthy value. */
export async function until(condition, what = String(condition), { timeout = 30_000 } = {}) {
  const deadline = performance.now() + timeout;
  for (;;) {
    const value = await condition();
    if (value) return value;
    if (performance.now() > deadline) throw new Error(`waited ${timeout} ms in vain for: ${what}`);
    await sleep(POLL_MS);
  }
}
