import { ProtocolError } from '../protocol/codec.ts';
import { Audience, isFor } from '../telemetry/trace-context.ts';
import { fromDetailList, type AccessDetails } from './access-details.ts';
import type { DetailList } from './detail-list.ts';
import { clipName, type AccessEvent } from './events.ts';
import { isCount, isList, isText, isTextOrNull, isTexts, isTime } from './guards.ts';
import { isSecretName, MASK } from './secrets.ts';
import { clip } from './text.ts';
import { fromUpstreamTuple, toUpstreamTuple, type UpstreamRecord } from './upstream-record.ts';

const MAX_TARGET = 8192;
const MAX_HEADERS = 100;
const MAX_HEADER_VALUE = 1024;
const MAX_HEADER_TEXT = 16_384;

/** What the log sink learns of a request. */
export interface AccessRecord {
  /** Epoch milliseconds at the end of the request. */
  timestamp: number;
  durationMicros: number;
  status: number;
  bytesSent: number;
  bytesReceived: number;
  method: string;
  target: string;
  httpVersion: string;
  /** The client's, as the valves left it. */
  remoteAddr: string;
  /** The other end of the connection, which may be a proxy. */
  peerAddr: string;
  serverName: string;
  user: string | null;
  worker: string | null;
  requestId: string;
  traceId: string;
  /** Lower-case name, value, name, value, …; null unless an appender wants them. */
  headers: string[] | null;
  upstream: UpstreamRecord | null;
  details: Readonly<AccessDetails>;
  /** The server span, if a collector has got it. */
  spanId?: string;
}

/** The fields of an `AccessRecord` in its order. Later releases may append to it, and never change a position. */
export type AccessTuple = (number | string | boolean | null | AccessTuple)[];

export function toAccessTuple(event: AccessEvent, withHeaders: boolean, details?: DetailList): AccessTuple {
  const { head, facts } = event;
  const tuple: AccessTuple = [
    Math.trunc(event.startedAt + event.durationMicros / 1000),
    Math.max(0, Math.round(event.durationMicros)),
    event.status,
    event.bytesSent,
    event.bytesReceived,
    clipName(head.method),
    clip(head.target, MAX_TARGET),
    clipName(head.httpVersion),
    clipName(facts?.remoteAddr ?? head.remoteAddr),
    // Null where it is the client's too, as it mostly is.
    facts?.remoteAddr === undefined ? null : clipName(head.remoteAddr),
    clipName(facts?.serverName ?? hostOf(head.rawHeaders) ?? head.localAddr),
    facts?.user === undefined ? null : clipName(facts.user),
    event.worker && clipName(event.worker),
    clipName(head.requestId),
    clipName(head.trace.traceId),
    withHeaders ? maskedHeaders(head.rawHeaders) : null,
    facts?.upstream ? toUpstreamTuple(facts.upstream) : null,
  ];
  if (isFor(Audience.Collector, head.trace)) tuple.push(details ?? null, head.trace.spanId);
  else if (details) tuple.push(details);
  return tuple;
}

/** Never less than the encoded size, and far cheaper to find. */
export function sizeBound(tuple: AccessTuple): number {
  let size = 5;
  for (const field of tuple) {
    if (typeof field === 'string') size += 3 + 3 * field.length;
    else size += Array.isArray(field) ? sizeBound(field) : 9;
  }
  return size;
}

export function fromAccessTuple(tuple: unknown): AccessRecord {
  if (isList(tuple)) {
    // prettier-ignore
    const [timestamp, durationMicros, status, bytesSent, bytesReceived, method, target, httpVersion, remoteAddr,
      peerAddr, serverName, user, worker, requestId, traceId, headers, upstream, details, spanId] = tuple;
    if (
      isTime(timestamp) &&
      isCount(durationMicros) &&
      isCount(status) &&
      isCount(bytesSent) &&
      isCount(bytesReceived) &&
      isText(method) &&
      isText(target) &&
      isText(httpVersion) &&
      isText(remoteAddr) &&
      isTextOrNull(peerAddr) &&
      isText(serverName) &&
      isTextOrNull(user) &&
      isTextOrNull(worker) &&
      isText(requestId) &&
      isText(traceId) &&
      (headers === null || isTexts(headers))
    ) {
      // prettier-ignore
      return { timestamp, durationMicros, status, bytesSent, bytesReceived, method, target, httpVersion, remoteAddr,
        peerAddr: peerAddr ?? remoteAddr, serverName, user, worker, requestId, traceId, headers,
        upstream: fromUpstreamTuple(upstream), details: fromDetailList(details), ...(isText(spanId) && { spanId }) };
    }
  }
  throw new ProtocolError('not an access event');
}

function hostOf(rawHeaders: string[]): string | undefined {
  for (let at = 0; at < rawHeaders.length; at += 2) {
    const name = rawHeaders[at];
    if (name !== 'Host' && (name?.length !== 4 || name.toLowerCase() !== 'host')) continue;
    const host = rawHeaders[at + 1] ?? '';
    const colon = host.indexOf(':', host.startsWith('[') ? host.indexOf(']') : 0);
    return colon < 0 ? host : host.slice(0, colon);
  }
  return undefined;
}

/** Masked here, so that credentials never reach the stream's files. */
function maskedHeaders(rawHeaders: string[]): string[] {
  const headers: string[] = [];
  let room = MAX_HEADER_TEXT;
  for (let at = 0; at < rawHeaders.length && at < 2 * MAX_HEADERS; at += 2) {
    const name = clipName((rawHeaders[at] ?? '').toLowerCase());
    const value = isSecretName(name) ? MASK : clip(rawHeaders[at + 1] ?? '', MAX_HEADER_VALUE);
    room -= name.length + value.length;
    if (room < 0) break;
    headers.push(name, value);
  }
  return headers;
}
