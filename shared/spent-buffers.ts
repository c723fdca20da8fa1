import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

const COLLECT_AFTER_BYTES = 2 * 1024 * 1024;
/** Smaller messages make enough other garbage to be collected in time. */
const LARGE_BYTES = 32 * 1024;

let spent = 0;
let collect: NodeJS.GCFunction | undefined;

/**
 * Notes a message that has passed through this thread. Buffers hardly fill V8's heap, so behind a large body it lets
 * 32 MB of dead ones pile up, and then runs full collections, where an early one of the young generation is enough.
 */
export function noteSpent({ length }: Uint8Array): void {
  if (length < LARGE_BYTES || (spent += length) < COLLECT_AFTER_BYTES) return;
  spent = 0;
  (collect ??= garbageCollector())({ type: 'minor' });
}

function garbageCollector(): NodeJS.GCFunction {
  setFlagsFromString('--expose-gc');
  return runInNewContext('gc') as NodeJS.GCFunction;
}
