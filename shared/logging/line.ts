import type { LogEvent } from './events.ts';
import { printable } from './text.ts';

/** One line for the event. The lines of its error follow, each behind a tab, so none can pass for an event. */
export function formatLogLine({ timestamp, level, origin, logger, requestId, message, stack }: LogEvent): string {
  const who = `${origin && `[${origin}] `}${logger}${requestId === null ? '' : ` (${requestId})`}`;
  let text = `${new Date(timestamp).toISOString()} ${level.padEnd(5)} ${printable(`${who} - ${message}`)}\n`;
  for (const line of stack)
    text += line.startsWith('\t') ? `\t\t${printable(line.slice(1))}\n` : `\t${printable(line)}\n`;
  return text;
}
