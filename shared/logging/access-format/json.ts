import { isUtf8 } from 'node:buffer';
import { PatternError } from '../pattern/compile.ts';
import { compileJavaDate } from '../pattern/java-date.ts';
import type { Dialect } from './dialect.ts';
import { toBytes } from './escapes.ts';
import { detail, entriesOf, first, map, mapPresent } from './field.ts';
import * as fields from './fields.ts';

/** One object for each request, with the same keys every time. */
export const json: Dialect = {
  presets: { combined: '', common: '' },
  compile(pattern, compilation) {
    if (pattern !== '') {
      throw new PatternError('the json dialect takes no pattern; for keys of your own use nginx with "escape: json"');
    }
    const time = compileJavaDate("yyyy-MM-dd'T'HH:mm:ss.SSSXXX", compilation.timeZone ?? 'UTC');
    const path = compilation.use(map(fields.rawPath, asText));
    const query = compilation.use(mapPresent(fields.query, asText));
    const referer = compilation.use(mapPresent(first(fields.requestHeader('referer')), asText));
    const userAgent = compilation.use(mapPresent(first(fields.requestHeader('user-agent')), asText));
    const logFields = compilation.use(detail('logFields'));
    return {
      render: (record) =>
        JSON.stringify({
          type: 'access',
          time: time(record.timestamp),
          remoteAddr: record.remoteAddr,
          user: record.user,
          serverName: record.serverName,
          method: record.method,
          path: path(record),
          query: query(record),
          protocol: fields.protocol.read(record),
          status: record.status,
          bytesSent: record.bytesSent,
          bytesReceived: record.bytesReceived,
          durationMicros: record.durationMicros,
          referer: referer(record),
          userAgent: userAgent(record),
          requestId: record.requestId,
          traceId: record.traceId,
          worker: record.worker,
          upstream: record.upstream,
          fields: Object.fromEntries(entriesOf(logFields(record))),
        }),
    };
  },
};

/** Bytes from the wire are UTF-8 where they can be, and otherwise latin1. */
function asText(sent: string): string {
  if (!/[\x80-\xff]/.test(sent)) return sent;
  const bytes = Buffer.from(toBytes(sent, 'bytes'), 'latin1');
  return isUtf8(bytes) ? bytes.toString() : sent;
}
