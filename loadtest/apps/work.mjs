// The work that Penstock and its peers are given alike.
import { readFileSync, writeFileSync } from 'node:fs';

const FAST_MS = 2;
const neverSet = new Int32Array(new SharedArrayBuffer(4));
let delayMs;

/** Holds its thread for `ms` by the clock. */
export function compute(ms) {
  for (const end = performance.now() + ms; performance.now() < end;);
  return { done: true };
}

/** A fixed amount of arithmetic: unlike a wait for the clock, it takes longer when a core is shared. */
export function crunch(steps) {
  let value = 1;
  for (let step = 0; step < steps; step++) value = (Math.imul(value, 1664525) + 1013904223) | 0;
  return { value };
}

/** The first process to ask is ten times slower. It blocks without computing, so that four fit on any machine. */
export function uneven() {
  delayMs ??= isFirst(process.env.SLOW_WORKER_FILE) ? 10 * FAST_MS : FAST_MS;
  Atomics.wait(neverSet, 0, 0, delayMs);
  return { done: true };
}

function isFirst(file) {
  try {
    writeFileSync(file, String(process.pid), { flag: 'wx' });
  } catch (error) {
    if (error.code !== 'EEXIST') throw error;
  }
  return readFileSync(file, 'utf8') === String(process.pid);
}
