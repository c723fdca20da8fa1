import { AsyncLocalStorage } from 'node:async_hooks';
import { randomBytes } from 'node:crypto';
import type { LogEvent } from '../../../shared/logging/events.ts';
import { routeLogs } from '../../../shared/logging/routing.ts';
import type { LoggingSettings } from '../../../shared/logging/settings.ts';

const MAX_EVENTS = 10_000;
const EVERYTHING: LoggingSettings = { appenders: {}, access: [], root: { level: 'TRACE', appenders: [] }, loggers: {} };

const open = new Set<LogCapture>();
const current = new AsyncLocalStorage<LogCapture>();

/** One application's log events. A thread has one log route, and tests run several applications side by side. */
export class LogCapture {
  readonly events: LogEvent[] = [];
  /** Starts the id of each of the application's requests. */
  readonly idPrefix = `${randomBytes(6).toString('hex')}-`;

  constructor() {
    if (open.size === 0) routeLogs({ settings: EVERYTHING, origin: 'test', send: deliver });
    open.add(this);
  }

  /** Events that `work` causes are this application's, even without a request id. */
  during<Result>(work: () => Result): Result {
    return current.run(this, work);
  }

  close(): void {
    if (open.delete(this) && open.size === 0) routeLogs(null);
  }
}

function deliver(event: LogEvent): void {
  const owner = [...open].find(({ idPrefix }) => event.requestId?.startsWith(idPrefix)) ?? current.getStore();
  for (const { events } of owner ? [owner] : open) if (events.push(event) > MAX_EVENTS) events.shift();
}
