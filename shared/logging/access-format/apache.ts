import type { AccessRecord } from '../access-record.ts';
import { compileParts, splitPattern, type Part } from '../pattern/compile.ts';
import { compileStrftime } from '../pattern/strftime.ts';
import type { Compilation, Dialect } from './dialect.ts';
import { escapeApache } from './escapes.ts';
import { combine, constant, detail, either, joined, map, mapPresent, type Field } from './field.ts';
import * as fields from './fields.ts';
import { byName, durationIn, oneOf, resolveToken, SHARED_TOKENS, type Tokens } from './percent.ts';
import { firstByte, start, timeToken } from './times.ts';

const TOKEN = /\\([\\"nrt])|%([!<>,\d]*)(?:\{([^}]*)\}([!<>,\d]*))?(\^\w\w|.?)/gs;
const ESCAPES: Partial<Record<string, string>> = { n: '\n', r: '\r', t: '\t' };
const COMMON = '%h %l %u %t "%r" %>s %b';
const REFERER_AND_AGENT = '"%{Referer}i" "%{User-Agent}i"';

/** What Apache's modules put in the environment, unless an attribute has the name. */
const ENVIRONMENT = new Map<string, Field>([
  ['UNIQUE_ID', fields.OWN_FIELDS.requestId],
  ['HTTPS', map(fields.secure, (secure) => (secure ? 'on' : null))],
  ['SSL_PROTOCOL', detail('tlsProtocol')],
  ['SSL_CIPHER', detail('tlsCipher')],
]);

function responseHeader(name: string): Field {
  const header = joined(fields.responseHeader(name), ', ');
  return name.toLowerCase() === 'content-type' ? mapPresent(header, (type) => type.replace(/ ?;.*/s, '')) : header;
}

const TOKENS: Tokens = {
  ...SHARED_TOKENS,
  a: oneOf('a', { '': fields.remoteAddr, c: fields.peerAddr }),
  C: byName('C', (name) => map(fields.rawCookie(name), (values) => values.find((value) => value !== '') ?? null)),
  e: byName('e', (name) => either(fields.attribute(name), ENVIRONMENT.get(name) ?? constant(null))),
  f: fields.finalPath,
  h: oneOf('h', { '': fields.remoteAddr, c: fields.peerAddr }),
  i: byName('i', (name) => joined(fields.requestHeader(name), ', ')),
  I: fields.totalBytesReceived,
  k: mapPresent(detail('connectionRequests'), (count) => count - 1),
  // The id of an entry in an error log, which Penstock does not keep.
  L: oneOf('L', { '': constant(null), c: constant(null) }),
  n: byName('n', fields.attribute),
  o: byName('o', responseHeader),
  O: fields.totalBytesSent,
  p: oneOf('p', { canonical: fields.serverPort, local: fields.localPort, remote: fields.peerPort }),
  P: oneOf('P', { pid: detail('pid'), tid: fields.thread, hextid: fields.thread }),
  q: fields.withQuestionMark(fields.finalQuery),
  R: fields.OWN_FIELDS.route,
  S: combine(fields.totalBytesReceived, fields.totalBytesSent, (received, sent) => (received ?? 0) + (sent ?? 0)),
  t: timeToken(start, compileStrftime),
  T: durationIn('s', 'ms', 'us'),
  U: fields.decodedPath,
  v: fields.host,
  V: fields.host,
  '^FB': firstByte,
  '^ti': byName('^ti', () => constant(null)),
  '^to': byName('^to', () => constant(null)),
};

/** `<` asks for the request as it came, and `>` for the request as the valves left it. */
const ORIGINAL: Tokens = { ...TOKENS, q: fields.withQuestionMark(fields.query) };
const FINAL: Tokens = { ...TOKENS, U: fields.finalPath };

function convert(match: RegExpExecArray, compilation: Compilation): Part<AccessRecord> {
  const [, escaped, before = '', argument, after = '', letter = ''] = match;
  if (escaped !== undefined) return ESCAPES[escaped] ?? escaped;
  if (letter === '%') return '%';
  const modifiers = `${before},${after}`;
  const tokens = modifiers.includes('>') ? FINAL : modifiers.includes('<') ? ORIGINAL : TOKENS;
  const print = compilation.print(resolveToken(tokens, letter, argument, compilation.timeZone), escapeApache);
  const statuses = modifiers.match(/\d+/g)?.map(Number);
  if (!statuses) return print;
  const negated = modifiers.includes('!');
  return (record) => (statuses.includes(record.status) === negated ? '-' : print(record));
}

export const apache: Dialect = {
  presets: {
    common: COMMON,
    combined: `${COMMON} ${REFERER_AND_AGENT}`,
    combinedio: `${COMMON} ${REFERER_AND_AGENT} %I %O`,
    vhost_combined: `%v:%p %h %l %u %t "%r" %>s %O ${REFERER_AND_AGENT}`,
    referer: '%{Referer}i -> %U',
    agent: '%{User-Agent}i',
  },
  compile: (pattern, compilation) => ({
    render: compileParts(splitPattern(pattern, TOKEN, (match) => convert(match, compilation))),
  }),
};
