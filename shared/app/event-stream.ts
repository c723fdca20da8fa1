import { httpResponse, type Answer } from './answer.ts';

export interface ServerSentEvent {
  /** A string is sent as it is, and anything else as JSON. */
  data?: unknown;
  event?: string;
  id?: string | number;
  /** Milliseconds that the browser waits before it reconnects. */
  retry?: number;
  /** Ignored by the browser; it keeps an idle connection open. */
  comment?: string;
}

/**
 * Answers with server-sent events, each sent as it is yielded.
 *
 * @example
 * process: ({ signal }) => eventStream(priceChanges(signal))
 */
export function eventStream(events: AsyncIterable<ServerSentEvent>): Answer {
  const source = events[Symbol.asyncIterator]();
  // Not a generator, which would not close its source if it were closed before its first event.
  const body: AsyncIterableIterator<string> = {
    [Symbol.asyncIterator]: () => body,
    async next() {
      const step = await source.next();
      return step.done ? { done: true, value: undefined } : { value: formatEvent(step.value) };
    },
    async return() {
      await source.return?.();
      return { done: true, value: undefined };
    },
  };
  return httpResponse({ mime: 'text/event-stream', headers: { 'Cache-Control': 'no-cache' }, body });
}

function formatEvent(message: unknown): string {
  if (typeof message !== 'object' || message === null) throw new TypeError('an event is an object, such as { data }');
  const { data, event, id, retry, comment }: ServerSentEvent = message;
  const text = data === undefined || typeof data === 'string' ? data : JSON.stringify(data);
  return `${lines('', comment)}${line('event', event)}${line('id', id)}${line('retry', retry)}${lines('data', text)}\n`;
}

function lines(field: string, text: string | undefined): string {
  return (text?.split(/\r\n|\r|\n/) ?? []).map((piece) => line(field, piece)).join('');
}

function line(field: string, value: string | number | undefined): string {
  if (value === undefined) return '';
  if (/[\r\n]/.test(String(value))) throw new TypeError(`an event's ${field} cannot have a line break`);
  return `${field}: ${value}\n`;
}
