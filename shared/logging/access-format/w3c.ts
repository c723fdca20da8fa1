// The W3C extended format, as Tomcat's `ExtendedAccessLogValve` writes it.
import type { AccessRecord } from '../access-record.ts';
import { compileParts, entryOf, splitPattern, unknownToken, withSynonyms, type Render } from '../pattern/compile.ts';
import { compileStrftime } from '../pattern/strftime.ts';
import type { Compilation, Dialect } from './dialect.ts';
import { statusText } from './dumps.ts';
import { escapeTomcat, escapeW3c } from './escapes.ts';
import { combine, constant, detail, field, first, joined, map, mapPresent, type Field } from './field.ts';
import * as fields from './fields.ts';
import { dated, duration, inUnit, start } from './times.ts';

const COMMON = 'date time c-ip cs-username cs-method cs-uri sc-status bytes time-taken';
const CLOCKS = { date: '%F', time: '%T' };

const ifNotEmpty = (source: Field): Field => map(source, (value) => (value === '' ? null : value));
const resumedSession = combine(fields.sessionId, detail('sessionIsNew'), (id, isNew) => (isNew ? null : id));

const BARE = withSynonyms<Field>({
  'c-ip c-dns': fields.remoteAddr,
  'c-port': fields.peerPort,
  's-ip': fields.localAddr,
  's-port': fields.localPort,
  's-dns s-computername': fields.machineName,
  'cs-host s-sitename': fields.serverName,
  'cs-username': fields.user,
  'cs-method': fields.method,
  'cs-version': fields.protocol,
  'cs-uri': combine(fields.rawPath, fields.query, (path, query) => (query === null ? path : `${path}?${query}`)),
  'cs-uri-stem': fields.rawPath,
  'cs-uri-query': ifNotEmpty(fields.query),
  'cs-bytes': fields.totalBytesReceived,
  'sc-bytes': fields.totalBytesSent,
  'sc-status': fields.status,
  'sc-substatus sc-win32-status': constant(0),
  bytes: fields.bodyBytesIfAny,
  cached: constant(null),
  'time-taken time-taken-s': inUnit(duration, 's'),
  'time-taken-ms': inUnit(duration, 'ms'),
  'time-taken-us': duration,
  'time-taken-ns': inUnit(duration, 'ns'),
  'time-taken-fracsec': inUnit(duration, 'fracsec'),
  'r-ip r-dns': field((record) => record.upstream?.address ?? null),
  'rs-status': field((record) => record.upstream?.status ?? null),
  'x-threadname': fields.thread,
  'x-H(scheme)': fields.scheme,
  'x-request-id': fields.OWN_FIELDS.requestId,
  'x-trace-id': fields.OWN_FIELDS.traceId,
  'x-worker': fields.OWN_FIELDS.worker,
  'x-route': fields.OWN_FIELDS.route,
});

const QUOTED = withSynonyms<Field>({
  'sc-comment': statusText,
  'x-H(authType)': combine(detail('basicUser'), fields.user, (basic, user) => (basic && user ? 'BASIC' : null)),
  'x-H(remoteUser)': fields.user,
  'x-H(protocol)': fields.protocol,
  'x-H(secure)': map(fields.secure, String),
  'x-H(connectionId)': fields.connectionId,
  'x-H(contentLength)': map(fields.requestHeader('content-length'), ([length]) => length ?? '-1'),
  'x-H(characterEncoding)': map(
    fields.requestHeader('content-type'),
    ([type = '']) => /;\s*charset="?([^\s;"]+)/i.exec(type)?.[1] ?? null,
  ),
  'x-H(locale)': mapPresent(joined(fields.requestHeader('accept-language'), ','), preferredLocale),
  'x-H(requestedSessionId)': resumedSession,
  'x-H(requestedSessionIdFromCookie) x-H(requestedSessionIdValid)': map(resumedSession, (id) => String(id !== null)),
});

/** Each takes a name in parentheses, and is quoted. */
const FAMILIES: Record<string, (name: string) => Field> = {
  cs: (name) => first(fields.requestHeader(name)),
  sc: (name) => first(fields.responseHeader(name)),
  'x-O': (name) => joined(fields.responseHeader(name), ','),
  'x-C': (name) => ifNotEmpty(joined(fields.servletCookie(name), ',')),
  'x-P': (name) => ifNotEmpty(mapPresent(first(fields.parameter(name)), encodeParameter)),
  'x-R': fields.attribute,
  'x-S': fields.sessionAttribute,
  'x-F': fields.logField,
  // An attribute of the servlet context, which has no counterpart here.
  'x-A': () => constant(null),
};

export const w3c: Dialect = {
  presets: { common: COMMON, combined: `${COMMON} cs(Referer) cs(User-Agent)` },
  compile(written, compilation) {
    // A list folded over several lines is still one directive.
    const pattern = written.trim().replace(/\s+/g, (space) => (/[\r\n]/.test(space) ? ' ' : space));
    return {
      render: compileParts(splitPattern(pattern, /\S+/g, ([name]) => convert(name, compilation))),
      header: `#Fields: ${pattern}\n#Version: 2.0\n#Software: Penstock/${fields.release()}\n`,
    };
  },
};

function convert(name: string, compilation: Compilation): Render<AccessRecord> {
  const clock = entryOf(CLOCKS, name);
  const bare = clock ? dated(start, compileStrftime(clock, compilation.timeZone ?? 'UTC')) : entryOf(BARE, name);
  if (bare) return compilation.print(bare, (text) => escapeTomcat(text).replaceAll(' ', '+') || '-');

  const [, family = '', member = 'name'] = /^([\w-]+)\(([^()]+)\)$/.exec(name) ?? [];
  const quoted = entryOf(QUOTED, name) ?? entryOf(FAMILIES, family)?.(member);
  if (quoted) return compilation.print(quoted, (text) => (text === '-' ? text : `"${escapeW3c(text)}"`));

  const families = Object.keys(FAMILIES).map((each) => `${each}(${member})`);
  throw unknownToken(name, [...Object.keys({ ...CLOCKS, ...BARE, ...QUOTED }), ...families]);
}

/** As in a form, except that Tomcat leaves `=` and `&` alone. */
function encodeParameter(value: string): string {
  return new URLSearchParams({ '': value }).toString().slice(1).replaceAll('%3D', '=').replaceAll('%26', '&');
}

/** `en_GB` for `de;q=0.5, en-gb`. */
function preferredLocale(acceptLanguage: string): string | null {
  let best: { locale: string; quality: number } | undefined;
  for (const range of acceptLanguage.split(',')) {
    const [, language, region] = /^\s*([a-z]+)(?:-[a-z]{4})?(?:-([a-z]{2}|\d{3})\b)?/i.exec(range) ?? [];
    const quality = Number(/;\s*q=([\d.]+)/i.exec(range)?.[1] ?? 1);
    if (language === undefined || !(quality > (best?.quality ?? 0))) continue;
    best = { locale: language.toLowerCase() + (region ? `_${region.toUpperCase()}` : ''), quality };
  }
  return best?.locale ?? null;
}
