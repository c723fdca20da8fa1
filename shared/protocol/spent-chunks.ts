import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { Kind, type Parcel } from './parcels.ts';

/** Many short bodies at once are mostly still in use, and an early collection would only age them. */
const LONG_BODY_BYTES = 1024 * 1024;
const COLLECT_AFTER_BYTES = 3 * 1024 * 1024;

let spent = 0;
let collect: NodeJS.GCFunction | undefined;

/**
 * For each parcel that passes through this thread. Buffers hardly fill V8's heap, so behind a long body it lets 32 MB
 * of dead ones pile up and then runs full collections, where an early one of the young generation is enough.
 */
export function collectSpentChunks([kind, , offset, bytes]: Parcel): void {
  if (kind !== Kind.Chunk || offset < LONG_BODY_BYTES) return;
  spent += bytes?.length ?? 0;
  if (spent < COLLECT_AFTER_BYTES) return;
  spent = 0;
  (collect ??= garbageCollector())({ type: 'minor' });
}

function garbageCollector(): NodeJS.GCFunction {
  setFlagsFromString('--expose-gc');
  return runInNewContext('gc') as NodeJS.GCFunction;
}
