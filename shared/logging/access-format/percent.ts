// What the dialects of the form `%{argument}x` share: tomcat, apache and aem.
import { entryOf, PatternError, unknownToken } from '../pattern/compile.ts';
import { constant, detail, type Field } from './field.ts';
import * as fields from './fields.ts';
import { duration, inUnit, type UNITS } from './times.ts';

export type Token = Field | ((argument: string | undefined, timeZone: string | undefined) => Field);
export type Tokens = Readonly<Record<string, Token>>;

const EXTRAS: Record<string, Field> = {
  ...fields.OWN_FIELDS,
  SSL_PROTOCOL: detail('tlsProtocol'),
  SSL_CIPHER: detail('tlsCipher'),
  SSL_TLS_SNI: detail('tlsServerName'),
};
const EXTRA_FAMILIES = { field: fields.logField, attribute: fields.attribute, session: fields.sessionAttribute };

export function resolveToken(
  tokens: Tokens,
  letter: string,
  argument: string | undefined,
  timeZone: string | undefined,
): Field {
  if (letter === '{') throw new PatternError('"%{" is not closed');
  if (letter === '') throw new PatternError('the pattern ends inside a token; write "%%" for a percent sign');
  const token = entryOf(tokens, letter);
  const before = argument === undefined ? '%' : `%{${argument}}`;
  if (token === undefined) {
    // Every letter is one edit from any other, so without a match in the other case all are listed.
    const letters = Object.keys(tokens).sort();
    const alike = letters.find((known) => known.toLowerCase() === letter.toLowerCase());
    const meant = alike ? `"${before}${alike}"` : `one of %${letters.join(' %')}`;
    throw new PatternError(`unknown token "${before}${letter}"; did you mean ${meant}?`);
  }
  if (typeof token === 'function') return token(argument, timeZone);
  if (argument === undefined) return token;
  throw new PatternError(`"%${letter}" takes no argument, so "${before}${letter}" means nothing`);
}

/** A token that needs a name, such as `%{Referer}i`. */
export function byName(letter: string, make: (name: string) => Field): Token {
  return (name) => {
    if (name) return make(name);
    throw new PatternError(`"%${letter}" needs a name, as in "%{name}${letter}"`);
  };
}

/** A token whose argument is one of a few. Without one it is the first. */
export function oneOf(letter: string, choices: Readonly<Record<string, Field>>): Token {
  const names = Object.keys(choices);
  return (argument = names[0] ?? '') => {
    const choice = entryOf(choices, argument) ?? entryOf(choices, argument.toLowerCase());
    if (choice) return choice;
    throw unknownToken(
      `%{${argument}}${letter}`,
      names.map((name) => `%{${name}}${letter}`),
    );
  };
}

export function durationIn(...units: (keyof typeof UNITS)[]): Token {
  return oneOf('T', Object.fromEntries(units.map((unit) => [unit, inUnit(duration, unit)])));
}

function extra(name: string): Field {
  const [, family = '', member = ''] = /^(\w+)[.:](.+)$/s.exec(name) ?? [];
  const found = entryOf(EXTRAS, name) ?? entryOf(EXTRA_FAMILIES, family)?.(member);
  if (found) return found;
  const known = [...Object.keys(EXTRAS), ...Object.keys(EXTRA_FAMILIES).map((each) => `${each}.${member || name}`)];
  throw unknownToken(
    `%{${name}}x`,
    known.map((each) => `%{${each}}x`),
  );
}

export const SHARED_TOKENS: Tokens = {
  A: fields.localAddr,
  b: fields.bodyBytesIfAny,
  B: fields.bodyBytes,
  D: duration,
  H: fields.protocol,
  l: constant(null),
  m: fields.method,
  r: fields.requestLine,
  s: fields.status,
  u: fields.user,
  x: byName('x', extra),
  X: fields.connectionStatus,
};
