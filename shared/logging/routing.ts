import { boundLogEvent, type LogEvent } from './events.ts';
import { THRESHOLDS } from './levels.ts';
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
  /** The position in `THRESHOLDS` from which the named logger is enabled. */
  thresholdOf(logger: string): number;
  send(event: LogEvent): void;
}

export const STDOUT: Route = {
  origin: '',
  thresholdOf: () => THRESHOLDS.indexOf('INFO'),
  send: (event) => void process.stdout.write(formatLogLine(boundLogEvent(event))),
};

let current = STDOUT;

export function currentRoute(): Route {
  return current;
}

/** Sets this thread's levels, and where its events go. With null, INFO and above go to stdout. */
export function routeLogs(routing: LogRouting | null): void {
  current = routing ? routeOf(routing) : STDOUT;
}

function routeOf(routing: LogRouting): Route {
  const { root, loggers } = routing.settings;
  const levels = new Map(Object.entries(loggers));
  return {
    origin: routing.origin,
    thresholdOf(logger) {
      for (let end = logger.length; end > 0; end = logger.lastIndexOf('.', end - 1)) {
        const level = levels.get(logger.slice(0, end))?.level;
        if (level) return THRESHOLDS.indexOf(level);
      }
      return THRESHOLDS.indexOf(root.level);
    },
    send: (event) => routing.send(boundLogEvent(event)),
  };
}
