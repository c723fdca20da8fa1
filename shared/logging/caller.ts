import { fileURLToPath } from 'node:url';
import type { Caller } from './events.ts';

const FRAME = /^\s+at (?:async )?(?:(.*?) \()?(.+):(\d+):\d+\)?$/m;

/** Where `callee` was called. It reads the stack's text, as only that has been through source maps. */
export function callerOf(callee: (...args: never[]) => unknown): Caller | undefined {
  const holder: { stack?: unknown } = {};
  const limit = Error.stackTraceLimit;
  Error.stackTraceLimit = 1;
  Error.captureStackTrace(holder, callee);
  Error.stackTraceLimit = limit;
  const [, described = '', place, line] = FRAME.exec(String(holder.stack)) ?? [];
  if (place === undefined) return undefined;
  const name = described.replace(/^new | \[as .*\]$/g, '');
  const dot = name.lastIndexOf('.');
  const path = place.startsWith('file:') ? fileURLToPath(place) : place;
  return {
    file: path.replace(/^.*[/\\]/, ''),
    className: dot > 0 ? name.slice(0, dot) : '?',
    method: name.slice(dot + 1) || '?',
    line: Number(line),
  };
}
