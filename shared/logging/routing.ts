import { boundLogEvent, type LogEvent } from './events.ts';
import { lineageOf } from './hierarchy.ts';
import { THRESHOLDS, type Threshold } from './levels.ts';
import { formatLogLine } from './line.ts';
import type { LoggingSettings } from './settings.ts';

export interface LogRouting {
  settings: LoggingSettings;
  /** A member's id, or `id/pool-N` in a worker's thread. */
  origin: string;
  send(event: LogEvent): void;
}

/** Loggers notice a change by this object's identity. */
export interface Route {
  readonly origin: string;
  readonly callerData: boolean;
  /** The position in `THRESHOLDS` from which the named logger is enabled. */
  thresholdOf(logger: string): number;
  send(event: LogEvent): void;
}

export const STDOUT: Route = {
  origin: '',
  callerData: false,
  thresholdOf: () => THRESHOLDS.indexOf('INFO'),
  send: (event) => void process.stdout.write(formatLogLine(boundLogEvent(event))),
};

const ROOT = 'ROOT';

const overrides = new Map<string, Threshold>();
let routed: LogRouting | null = null;
let current = STDOUT;

export function currentRoute(): Route {
  return current;
}

/** Sets this thread's levels, and where its events go. With null, INFO and above go to stdout. */
export function routeLogs(routing: LogRouting | null): void {
  routed = routing;
  current = routing ? routeOf(routing) : STDOUT;
}

/** Gives a logger, or `ROOT`, a level in this thread that outlasts new routings. Null restores the configured one. */
export function overrideLevel(logger: string, level: Threshold | null): void {
  const name = logger.toUpperCase() === ROOT ? ROOT : logger;
  if (level === null) overrides.delete(name);
  else if (THRESHOLDS.includes(level)) overrides.set(name, level);
  else throw new RangeError(`a level is one of ${THRESHOLDS.join(', ')}`);
  routeLogs(routed);
}

function routeOf(routing: LogRouting): Route {
  const { root, loggers, callerData = false } = routing.settings;
  const configured = Object.entries(loggers).map(([name, { level }]) => [name, level] as const);
  const levels = new Map([...configured, ...overrides]);
  return {
    origin: routing.origin,
    callerData,
    thresholdOf(logger) {
      const nearest = [...lineageOf(logger), ROOT].map((name) => levels.get(name)).find(Boolean);
      return THRESHOLDS.indexOf(nearest ?? root.level);
    },
    send: (event) => routing.send(boundLogEvent(event)),
  };
}
