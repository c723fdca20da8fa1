// The one set of fields. A dialect only gives them names, and says how to escape them.
import { createRequire } from 'node:module';
import { hostname } from 'node:os';
import { parseTarget } from '../../http/path.ts';
import { combine, detail, field, first, map, mapPresent, named, valuesOf, type Field } from './field.ts';

const ORIGIN = /^https?:\/\/[^/]*/i;

export const remoteAddr = field((record) => record.remoteAddr);
export const peerAddr = field((record) => record.peerAddr);
export const peerPort = detail('peerPort');
export const localAddr = detail('localAddr');
export const localPort = detail('localPort');
export const serverName = field((record) => record.serverName);
export const serverPort = detail('serverPort');
export const host = map(serverName, (name) => name.toLowerCase().replace(/\.$/, ''));
export const scheme = detail('scheme');
export const secure = map(scheme, (name) => name === 'https');
export const user = field((record) => record.user, 'unicode');
export const sessionId = detail('sessionId');

export const method = field((record) => record.method);
export const target = field((record) => record.target);
export const protocol = field((record) => `HTTP/${record.httpVersion}`);
export const requestLine = field((record) => `${record.method} ${record.target} HTTP/${record.httpVersion}`);
export const rawPath = map(target, (text) => (text.split('?', 1)[0] ?? '').replace(ORIGIN, '') || '/');
export const query = map(target, (text) => (text.includes('?') ? text.slice(text.indexOf('?') + 1) : null));
export const decodedPath = field((record) => decodePath(record.target), 'unicode');
/** These two are as the valves left them. */
export const finalPath = map(detail('path', 'unicode'), (path, record) => path ?? decodePath(record.target));
export const finalQuery = combine(detail('rewrittenQuery'), query, (rewritten, sent) =>
  rewritten === '' ? null : (rewritten ?? sent),
);

export const status = field((record) => record.status);
export const bodyBytes = field((record) => record.bytesSent);
export const bodyBytesIfAny = map(bodyBytes, (count) => count || null);
export const totalBytesSent = detail('totalBytesSent');
export const totalBytesReceived = detail('totalBytesReceived');

export const thread = map(detail('thread', 'unicode'), (name, record) => name ?? record.worker);
export const connectionId = mapPresent(detail('connectionId'), (id) => id.toString(16));
export const connectionStatus = detail('connectionStatus');
export const machineName = field(hostname, 'unicode');

/** What Penstock knows beyond the other servers. Every dialect has a spelling for each. */
export const OWN_FIELDS = {
  requestId: field((record) => record.requestId),
  traceId: field((record) => record.traceId),
  worker: field((record) => record.worker, 'unicode'),
  route: detail('route', 'unicode'),
};

export function requestHeader(name: string): Field<string[]> {
  return named('requestHeaders', name.toLowerCase(), 'bytes');
}

export function responseHeader(name: string): Field<string[]> {
  return named('responseHeaders', name.toLowerCase(), 'bytes');
}

/** As a servlet container reads it: by its exact name, and without quotes. */
export function servletCookie(name: string): Field<string[]> {
  return map(named('cookies', name, 'bytes'), (values) => values.map((value) => value.replace(/^"(.*)"$/s, '$1')));
}

/** As Apache and nginx read it: in any letter case, and as sent. */
export function rawCookie(name: string): Field<string[]> {
  const lowerCase = name.toLowerCase();
  return named('cookies', name, 'bytes', (candidate) => candidate.toLowerCase() === lowerCase);
}

export function parameter(name: string): Field<string[]> {
  return named('parameters', name, 'unicode');
}

export function attribute(name: string): Field {
  return first(named('attributes', name, 'unicode'));
}

export function sessionAttribute(name: string): Field {
  return first(named('sessionAttributes', name, 'unicode'));
}

export function logField(name: string): Field {
  return first(map(detail('logFields', 'unicode'), (pairs) => valuesOf(pairs, (candidate) => candidate === name)));
}

export function withQuestionMark(queryField: Field<string | null>): Field {
  return map(queryField, (text) => (text === null ? '' : `?${text}`));
}

export function release(): string {
  return (createRequire(import.meta.url)('penstock/package.json') as { version: string }).version;
}

function decodePath(sent: string): string {
  try {
    return parseTarget(sent, { allowEncodedSlash: true }).path;
  } catch {
    // The request was refused for this path, which is reason enough to show it as it came.
    return sent.split('?', 1)[0] ?? '';
  }
}
