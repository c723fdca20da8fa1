// The conversion words of logback-access.
import type { AccessRecord } from '../access-record.ts';
import { PatternError, withSynonyms } from '../pattern/compile.ts';
import { compileDateOptions } from '../pattern/java-date.ts';
import { parseLogback } from '../pattern/logback-parser.ts';
import { compileLogback, type Word } from '../pattern/logback.ts';
import type { Dialect } from './dialect.ts';
import { fullRequest, fullResponse, maskedHeaders, requestBody, responseBody } from './dumps.ts';
import { escapeLogback } from './escapes.ts';
import { constant, entriesOf, first, map, type Field } from './field.ts';
import * as fields from './fields.ts';
import { dated, duration, end, inUnit } from './times.ts';

type Entry = Field | ((options: readonly string[], timeZone: string | undefined) => Field);

const COMMON = '%h %l %u [%t] "%r" %s %b';

/** The length that the response declares, which for HEAD is not what was sent. */
const contentLength = map(fields.responseHeader('content-length'), ([declared], { method, status, bytesSent }) => {
  if (status === 204 || status === 304) return null;
  return method === 'HEAD' ? (declared ?? null) : bytesSent;
});

const allHeaders = map(maskedHeaders, (pairs) => {
  const entries = entriesOf(pairs).map((pair) => pair.join('='));
  return `{${entries.sort().join(', ')}}`;
});

const byName =
  (word: string, make: (name: string) => Field): Entry =>
  ([name]) => {
    if (name) return make(name);
    throw new PatternError(`"%${word}" needs a name, as in "%${word}{name}"`);
  };

const WORDS = withSynonyms<Entry>({
  ...fields.OWN_FIELDS,
  'a remoteIP h clientHost': fields.remoteAddr,
  'A localIP': fields.localAddr,
  localPort: fields.localPort,
  'v server': fields.serverName,
  l: constant(null),
  'u user': fields.user,
  'S sessionID': fields.sessionId,
  'I threadName': fields.thread,
  'r requestURL': fields.requestLine,
  'm requestMethod': fields.method,
  'U requestURI': fields.rawPath,
  'q queryString': fields.withQuestionMark(fields.query),
  'H protocol': fields.protocol,
  's statusCode': fields.status,
  'b B bytesSent': contentLength,
  'D elapsedTime': inUnit(duration, 'ms'),
  'T elapsedSeconds': inUnit(duration, 's'),
  't date': (options, timeZone) =>
    dated(end, compileDateOptions(options, { format: 'dd/MMM/yyyy:HH:mm:ss Z', timeZone })),
  'i header': ([name]) => (name ? first(fields.requestHeader(name)) : allHeaders),
  responseHeader: byName('responseHeader', (name) => first(fields.responseHeader(name))),
  'reqCookie requestCookie': byName('reqCookie', (name) => first(fields.servletCookie(name))),
  'reqParameter requestParameter': byName('reqParameter', (name) =>
    map(fields.parameter(name), (all) => (all.length > 1 ? `[${all.join(', ')}]` : (all[0] ?? null))),
  ),
  'reqAttribute requestAttribute': byName('reqAttribute', fields.attribute),
  sessionAttribute: byName('sessionAttribute', fields.sessionAttribute),
  field: byName('field', fields.logField),
  requestContent: map(requestBody, (body) => body ?? ''),
  responseContent: map(responseBody, (body) => body ?? ''),
  fullRequest,
  fullResponse,
});

export const logback: Dialect = {
  presets: { common: COMMON, clf: COMMON, combined: `${COMMON} "%i{Referer}" "%i{User-Agent}"` },
  compile(pattern, compilation) {
    const words: Record<string, Word<AccessRecord>> = {};
    for (const [name, entry] of Object.entries(WORDS)) {
      words[name] = (options) =>
        compilation.print(typeof entry === 'function' ? entry(options, compilation.timeZone) : entry, escapeLogback);
    }
    const nodes = parseLogback(pattern);
    // Every line is ended anyway, and logback does not end one twice.
    const last = nodes.at(-1);
    if (typeof last === 'object' && last.word === 'n' && !last.children) nodes.pop();
    return { render: compileLogback(nodes, { words }) };
  },
};
