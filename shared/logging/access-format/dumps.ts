// Whole messages. Their secrets were masked before the event left the process that saw them.
import { STATUS_CODES } from 'node:http';
import type { Pairs } from '../access-details.ts';
import { escapeLogback } from './escapes.ts';
import { combine, detail, entriesOf, map, type Field } from './field.ts';
import { requestLine } from './fields.ts';

export const maskedHeaders: Field<Pairs> = {
  read: ({ headers }) => headers ?? [],
  needs: [{ fields: ['headers'] }],
  kind: 'bytes',
};

export const requestBody = detail('teeRequestBody', 'unicode');
export const responseBody = detail('teeResponseBody', 'unicode');
export const statusText = map(detail('statusText'), (text, { status }) => text ?? STATUS_CODES[status] ?? null);

const requestHeaders = combine(detail('teeRequestHeaders'), maskedHeaders, (teed, all) =>
  teed.length > 0 ? teed : all,
);
const statusLine = map(statusText, (text, { status }) => `HTTP/1.1 ${status} ${text ?? ''}`);

export const fullRequest = message(requestLine, requestHeaders, requestBody);
export const fullResponse = map(message(statusLine, detail('teeResponseHeaders'), responseBody), (text) => `${text}\n`);

/** Its only line breaks are those between the parts of the message. */
function message(firstLine: Field<string>, headers: Field<Pairs>, body: Field<string | null>): Field<string> {
  const head = combine(firstLine, headers, (line, pairs) => [line, ...entriesOf(pairs).map((pair) => pair.join(': '))]);
  const whole = combine(head, body, (lines, content) => [...lines, '', content ?? ''].map(escapeLogback).join('\n'));
  return { ...whole, kind: 'own' };
}
