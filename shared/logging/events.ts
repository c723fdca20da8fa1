import { decode, detached, encode, ProtocolError } from '../protocol/codec.ts';
import type { RequestFacts, RequestHead } from '../protocol/request.ts';
import { isCount, isList, isText, isTextOrNull, isTexts, isTime } from './guards.ts';
import { LEVELS, type Level } from './levels.ts';
import { clip, clipLines } from './text.ts';

// In UTF-16 units, each at most three bytes encoded: together they keep an event under 192 KiB.
export const MAX_MESSAGE = 16_384;
export const MAX_NAME = 254;
export const MAX_ARGS = 4;
const MAX_STACK = 16_384;
const MAX_STACK_LINES = 200;
export const MAX_PROPERTIES = 32;
const MAX_MARKERS = 8;

/** Where a logger was called. */
export interface Caller {
  file: string;
  /** The type of `this`, or `?`. */
  className: string;
  /** The function's name, or `?`. */
  method: string;
  line: number;
}

/** One call of a logger. */
export interface LogEvent {
  /** Epoch milliseconds. */
  timestamp: number;
  level: Level;
  logger: string;
  /** A member's id, or `id/pool-N` in a worker's thread. */
  origin: string;
  /** With its arguments filled in. */
  message: string;
  /** The first four arguments, as text. */
  args: (string | null)[];
  /** The trailing error and its causes, line by line. */
  stack: string[];
  requestId: string | null;
  traceId: string | null;
  /** The MDC: name, value, name, value, … */
  properties: string[];
  /** Absent where there are none. */
  markers?: string[];
  /** Absent unless the settings ask for caller data. */
  caller?: Caller;
}

/** One request, as the ingress saw it end. */
export interface AccessEvent {
  head: RequestHead;
  /** Epoch milliseconds. */
  startedAt: number;
  durationMicros: number;
  /** 499 where the client left before the answer. */
  status: number;
  /** Of the body alone. */
  bytesSent: number;
  bytesReceived: number;
  worker: string | null;
  facts: RequestFacts | null;
}

/** The event with all its text within the limits. */
export function boundLogEvent(event: LogEvent): LogEvent {
  const { markers, caller } = event;
  return {
    timestamp: event.timestamp,
    level: event.level,
    logger: clipName(event.logger),
    origin: clipName(event.origin),
    message: clip(event.message, MAX_MESSAGE),
    args: event.args.slice(0, MAX_ARGS).map((arg) => arg && clipName(arg)),
    stack: clipLines(event.stack, MAX_STACK_LINES, MAX_STACK),
    requestId: event.requestId && clipName(event.requestId),
    traceId: event.traceId && clipName(event.traceId),
    properties: event.properties.slice(0, 2 * MAX_PROPERTIES).map(clipName),
    ...(markers && { markers: markers.slice(0, MAX_MARKERS).map(clipName) }),
    ...(caller && {
      caller: {
        file: clipName(caller.file),
        className: clipName(caller.className),
        method: clipName(caller.method),
        line: caller.line,
      },
    }),
  };
}

/** The result has a buffer of its own, so it can be kept, or transferred to another thread. */
export function encodeLogEvent(event: LogEvent): Uint8Array<ArrayBuffer> {
  const { timestamp, level, logger, origin, message, args, stack, requestId, traceId, properties, markers, caller } =
    boundLogEvent(event);
  const rank = LEVELS.indexOf(level);
  const fields: unknown[] = [timestamp, rank, logger, origin, message, args, stack, requestId, traceId, properties];
  if (markers ?? caller) fields.push(markers ?? []);
  if (caller) fields.push([caller.file, caller.className, caller.method, caller.line]);
  return detached(encode(fields));
}

/** Fields that a later release appends are ignored. */
export function decodeLogEvent(bytes: unknown): LogEvent {
  const fields = bytes instanceof Uint8Array ? decode(bytes) : null;
  if (isList(fields)) {
    const [timestamp, rank, logger, origin, message, args, stack, requestId, traceId, properties, markers, site] =
      fields;
    const level = isCount(rank) ? LEVELS[rank] : undefined;
    if (
      isTime(timestamp) &&
      level &&
      isText(logger) &&
      isText(origin) &&
      isText(message) &&
      isList(args) &&
      args.every(isTextOrNull) &&
      isTexts(stack) &&
      isTextOrNull(requestId) &&
      isTextOrNull(traceId) &&
      isTexts(properties)
    ) {
      const event: LogEvent = {
        timestamp,
        level,
        logger,
        origin,
        message,
        args,
        stack,
        requestId,
        traceId,
        properties,
      };
      if (isTexts(markers) && markers.length > 0) event.markers = markers;
      const [file, className, method, line] = isList(site) ? site : [];
      if (isText(file) && isText(className) && isText(method) && isCount(line)) {
        event.caller = { file, className, method, line };
      }
      return event;
    }
  }
  throw new ProtocolError('not a log event');
}

export function clipName(text: string): string {
  return clip(text, MAX_NAME);
}

export function mdcOf({ properties }: { properties: readonly string[] }): Map<string, string> {
  const entries = new Map<string, string>();
  for (let at = 0; at < properties.length; at += 2) entries.set(properties[at] ?? '', properties[at + 1] ?? '');
  return entries;
}
