import { mdcOf, type LogEvent } from '../events.ts';

/** One line. What an event does not have is left out. */
export function formatLogJson(event: LogEvent): string {
  const { timestamp, level, logger, origin, message, requestId, traceId, markers, caller, stack, properties } = event;
  const line = JSON.stringify({
    timestamp: new Date(timestamp).toISOString(),
    level,
    logger,
    thread: origin,
    message,
    requestId: requestId ?? undefined,
    traceId: traceId ?? undefined,
    markers,
    mdc: properties.length > 0 ? Object.fromEntries(mdcOf(event)) : undefined,
    caller,
    stack: stack.length > 0 ? stack.join('\n') : undefined,
  });
  return `${line}\n`;
}
