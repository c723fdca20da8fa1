import type { AccessRecord } from '../access-record.ts';
import { compileParts, splitPattern, type Part } from '../pattern/compile.ts';
import { compileJavaDate } from '../pattern/java-date.ts';
import type { Dialect } from './dialect.ts';
import { escapeTomcat, type Escape } from './escapes.ts';
import { joined, map, type Field } from './field.ts';
import * as fields from './fields.ts';
import { byName, durationIn, oneOf, resolveToken, SHARED_TOKENS, type Token, type Tokens } from './percent.ts';
import { end, firstByte, inUnit, timeToken } from './times.ts';

const TOKEN = /%(?:\{([^}]*)\})?(.?)/gs;
const COMMON = '%h %l %u %t "%r" %s %b';
const COMBINED = `${COMMON} "%{Referer}i" "%{User-Agent}i"`;

const dashIfEmpty = <Value>(value: Value): Value | string => (value === '' ? '-' : value);
const listed = (values: Field<string[]>): Field =>
  joined(
    map(values, (all) => all.map(dashIfEmpty)),
    ',',
  );
const orNamed =
  (plain: Field, make: (name: string) => Field): Token =>
  (name) =>
    name === undefined ? plain : map(make(name), dashIfEmpty);

export const TOMCAT_TOKENS: Tokens = {
  ...SHARED_TOKENS,
  a: oneOf('a', { remote: fields.remoteAddr, peer: fields.peerAddr }),
  c: byName('c', (name) => listed(fields.servletCookie(name))),
  F: inUnit(firstByte, 'ms'),
  h: fields.remoteAddr,
  i: byName('i', (name) => listed(fields.requestHeader(name))),
  I: fields.thread,
  L: oneOf('L', { c: fields.connectionId }),
  o: byName('o', (name) => listed(fields.responseHeader(name))),
  p: oneOf('p', { local: fields.serverPort, remote: fields.peerPort }),
  q: fields.withQuestionMark(fields.query),
  r: orNamed(fields.requestLine, fields.attribute),
  s: orNamed(fields.status, fields.sessionAttribute),
  S: fields.sessionId,
  t: timeToken(end, compileJavaDate),
  T: durationIn('s', 'ms', 'us', 'ns', 'fracsec'),
  U: fields.rawPath,
  v: fields.serverName,
};

/** A dialect in the syntax of Tomcat's `AccessLogValve`. */
export function tomcatLike(tokens: Tokens, escapeFor: (field: Field) => Escape): Dialect {
  return {
    presets: { common: COMMON, combined: COMBINED },
    compile(pattern, compilation) {
      const convert = ([token, argument, letter = '']: RegExpExecArray): Part<AccessRecord> => {
        if (token === '%%') return '%';
        const field = resolveToken(tokens, letter, argument, compilation.timeZone);
        return compilation.print(field, escapeFor(field));
      };
      return { render: compileParts(splitPattern(pattern, TOKEN, convert)) };
    },
  };
}

export const tomcat = tomcatLike(TOMCAT_TOKENS, () => escapeTomcat);
