/* eslint-disable no-control-regex -- Control characters are what these look for. */
import type { Field } from './field.ts';

export type Escape = (text: string, kind: Field['kind']) => string;

const LINE_BREAKS = { '\n': '\\n', '\r': '\\r' };
const C_ESCAPES = { ...LINE_BREAKS, '\t': '\\t', '"': '\\"', '\\': '\\\\' };
const BEYOND_PLAIN_ASCII = /[^ !#-[\]-~]/g;

const hex = (code: number, width: number): string => code.toString(16).padStart(width, '0');
const javaEscape = (code: number): string => `\\u${hex(code, 4)}`;
const nginxEscape = (code: number): string => `\\x${hex(code, 2).toUpperCase()}`;

function escaper(
  unsafe: RegExp,
  short: Partial<Record<string, string>>,
  long: (code: number) => string,
): (text: string) => string {
  const replace = (character: string): string => short[character] ?? long(character.charCodeAt(0));
  return (text) => text.replace(unsafe, replace);
}

/** One character for each byte. Even text from the wire may hold wider characters: the mark where it was cut. */
export function toBytes(text: string, kind: Field['kind']): string {
  const wide = kind === 'bytes' ? /[\u0100-\uffff]+/g : /[\x80-\uffff]+/g;
  return text.replace(wide, (characters) => Buffer.from(characters).toString('latin1'));
}

function bytewise(escape: (bytes: string) => string): Escape {
  return (text, kind) => escape(toBytes(text, kind));
}

export const escapeTomcat = escaper(BEYOND_PLAIN_ASCII, { ...C_ESCAPES, '\f': '\\f' }, javaEscape);
export const escapeW3c = escaper(BEYOND_PLAIN_ASCII, { ...C_ESCAPES, '\f': '\\f', '"': '""' }, javaEscape);
export const escapeApache = bytewise(
  escaper(BEYOND_PLAIN_ASCII, { ...C_ESCAPES, '\b': '\\b', '\v': '\\v' }, (code) => `\\x${hex(code, 2)}`),
);
/** logback itself escapes nothing, which lets a client forge lines. */
export const escapeLogback = escaper(/[\0-\x08\n-\x1f]/g, LINE_BREAKS, javaEscape);
export const escapeAem = escaper(/[\0- %\x7f]/g, {}, (code) => `%${hex(code, 2).toUpperCase()}`);

export const NGINX_ESCAPES = {
  default: bytewise(escaper(BEYOND_PLAIN_ASCII, {}, nginxEscape)),
  json: bytewise(
    escaper(/[\0-\x1f"\\]/g, { ...C_ESCAPES, '\b': '\\b', '\f': '\\f' }, (code) => `\\u${hex(code, 4).toUpperCase()}`),
  ),
  // Even so, a value stays on its line.
  none: bytewise(escaper(/[\r\n]/g, {}, nginxEscape)),
};
