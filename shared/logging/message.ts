import { inspect, types } from 'node:util';
import { MAX_MESSAGE } from './events.ts';
import { clip } from './text.ts';

const MAX_CAUSES = 10;
const MAX_FRAMES = 100;
const INSPECTION = { depth: 4, breakLength: Infinity, compact: true, maxStringLength: MAX_MESSAGE };
const FRAME = /^\s+at /;

export function isError(value: unknown): value is Error {
  try {
    return types.isNativeError(value) || value instanceof Error;
  } catch {
    // A proxy may refuse even `instanceof`.
    return false;
  }
}

/** Any value as bounded text, even one whose getters throw. */
export function textOf(value: unknown): string {
  try {
    if (isError(value)) return clip(`${textOfPart(value.name)}: ${textOfPart(value.message)}`, MAX_MESSAGE);
    return clip(Array.isArray(value) ? textOfList(value, []) : textOfPart(value), MAX_MESSAGE);
  } catch {
    return '[unprintable]';
  }
}

function textOfPart(value: unknown): string {
  return typeof value === 'string' || typeof value === 'bigint' ? String(value) : inspect(value, INSPECTION);
}

/** As slf4j prints an array: `[1, two, [null]]`, with `[...]` for one inside itself. */
function textOfList(list: unknown[], around: unknown[][]): string {
  if (around.includes(list) || around.length > INSPECTION.depth) return '[...]';
  let text = '';
  for (let at = 0; at < list.length && text.length <= MAX_MESSAGE; at++) {
    const item = list[at];
    text += (at > 0 ? ', ' : '') + (Array.isArray(item) ? textOfList(item, [...around, list]) : textOf(item));
  }
  return `[${text}]`;
}

/** Fills each `{}` with the next argument. As in slf4j, `\{}` is a literal `{}`, and `\\{}` a backslash and a value. */
export function substitute(template: string, args: readonly string[]): string {
  let next = 0;
  let room = MAX_MESSAGE;
  return template.replace(/(\\{0,2})\{\}/g, (whole, escapes: string) => {
    const value = args[next];
    // Once the arguments are used up, the rest stands as it is, escapes included.
    if (value === undefined || room < 0) return whole;
    if (escapes.length === 1) return '{}';
    next++;
    room -= value.length;
    return escapes.slice(1) + value;
  });
}

/** An error and its causes, as the lines that logback stores: frames shared with the wrapping error are counted. */
export function stackLines(error: Error): string[] {
  const lines: string[] = [];
  const seen = new Set<unknown>();
  let outer: string[] = [];
  let current: unknown = error;
  try {
    while (current !== undefined && current !== null && !seen.has(current) && seen.size <= MAX_CAUSES) {
      lines.push((seen.size > 0 ? 'Caused by: ' : '') + textOf(current));
      seen.add(current);
      if (!isError(current)) break;
      const frames = framesOf(current);
      let shared = 0;
      while (shared < frames.length && frames.at(-1 - shared) === outer.at(-1 - shared)) shared++;
      lines.push(...frames.slice(0, frames.length - shared));
      if (shared > 0) lines.push(`\t... ${shared} common frames omitted`);
      outer = frames;
      current = current.cause;
    }
  } catch {
    lines.push('\t... the rest cannot be read');
  }
  return lines;
}

function framesOf({ stack, message }: { stack?: unknown; message: unknown }): string[] {
  if (typeof stack !== 'string') return [];
  // The stack repeats the message, whose lines may look like frames.
  const at = typeof message === 'string' ? stack.indexOf(message) : -1;
  return stack
    .slice(at < 0 ? 0 : at + String(message).length)
    .split('\n', MAX_FRAMES)
    .filter((line) => FRAME.test(line))
    .map((line) => `\t${line.trim()}`);
}
