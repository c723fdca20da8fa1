import { buffer } from 'node:stream/consumers';
import { gunzipSync } from 'node:zlib';
import { startUpstream } from './upstream.js';

/** An OTLP collector on loopback. `spans` has what it was sent, in one shape for both encodings. */
export async function startCollector(t, statusOf = () => 200) {
  const requests = [];
  const spans = [];
  const server = await startUpstream(t, async (request, response) => {
    const { url, headers } = request;
    const sent = await buffer(request);
    const body = headers['content-encoding'] === 'gzip' ? gunzipSync(sent) : sent;
    requests.push({ url, headers });
    const status = statusOf(requests.length);
    if (status === 200 && url.endsWith('/traces')) {
      spans.push(...spansOf(headers['content-type'] === 'application/json' ? JSON.parse(body) : decode(body, REQUEST)));
    }
    if (status) response.writeHead(status).end();
  });
  return { ...server, requests, spans };
}

function spansOf({ resourceSpans }) {
  return resourceSpans.flatMap(({ resource, scopeSpans }) =>
    scopeSpans.flatMap(({ scope, spans }) =>
      spans.map((span) => ({
        ...span,
        resource: plain(resource.attributes),
        scope: scope.name,
        attributes: plain(span.attributes),
        events: (span.events ?? []).map(({ name, attributes }) => ({ name, attributes: plain(attributes) })),
        links: (span.links ?? []).map(({ traceId, spanId }) => ({ traceId, spanId })),
      })),
    ),
  );
}

function plain(attributes = []) {
  return Object.fromEntries(attributes.map(({ key, value }) => [key, Object.values(value)[0]]));
}

// The messages of opentelemetry/proto/trace/v1, by field number. A list stands for a repeated field.
const text = (bytes) => bytes.toString();
const hex = (bytes) => bytes.toString('hex');
const fixed64 = (bytes) => String(bytes.readBigUInt64LE());
const VALUE = { 1: ['stringValue', text], 2: ['boolValue', Boolean], 3: ['intValue', Number] };
const ATTRIBUTES = ['attributes', [{ 1: ['key', text], 2: ['value', VALUE] }]];
const IDS = { 1: ['traceId', hex], 2: ['spanId', hex] };
const SPAN = {
  ...IDS,
  3: ['traceState', text],
  4: ['parentSpanId', hex],
  5: ['name', text],
  6: ['kind', Number],
  7: ['startTimeUnixNano', fixed64],
  8: ['endTimeUnixNano', fixed64],
  9: ATTRIBUTES,
  11: ['events', [{ 2: ['name', text], 3: ATTRIBUTES }]],
  13: ['links', [IDS]],
  15: ['status', { 2: ['message', text], 3: ['code', Number] }],
};
const SCOPE_SPANS = { 1: ['scope', { 1: ['name', text] }], 2: ['spans', [SPAN]] };
const REQUEST = { 1: ['resourceSpans', [{ 1: ['resource', { 1: ATTRIBUTES }], 2: ['scopeSpans', [SCOPE_SPANS]] }]] };

function decode(bytes, type) {
  if (typeof type === 'function') return type(bytes);
  const message = {};
  let at = 0;
  const take = (length) => bytes.subarray(at, (at += length));
  const varint = () => (bytes[at] < 128 ? bytes[at++] : bytes[at++] - 128 + 128 * varint());
  const readers = { 0: varint, 1: () => take(8), 2: () => take(varint()), 5: () => take(4) };
  while (at < bytes.length) {
    const tag = varint();
    const value = readers[tag & 7]();
    const [name, field] = type[tag >> 3] ?? [];
    if (Array.isArray(field)) (message[name] ??= []).push(decode(value, field[0]));
    else if (field) message[name] = decode(value, field);
  }
  return message;
}
