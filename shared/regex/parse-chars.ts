import {
  codeOf,
  complement,
  foldAscii,
  intersection,
  MAX_CODE_POINT,
  single,
  union,
  type CharSet,
} from './char-set.ts';
import { propertyClass, shorthandClass } from './named-classes.ts';
import type { Scanner } from './scanner.ts';
import { foldUnicode } from './unicode.ts';

const CONTROLS: Partial<Record<string, string>> = { t: '\t', n: '\n', r: '\r', f: '\f', a: '\x07', e: '\x1b' };
const HEX_ESCAPE = /^(?:x([\da-fA-F]{2})|x\{([\da-fA-F]+)\}|u([\da-fA-F]{4}))/;
const SURROGATE_PAIR = /^u([dD][89abAB][\da-fA-F]{2})\\u([dD][c-fC-F][\da-fA-F]{2})/;

/** Reads what stands for one character: a literal, an escape or a class in brackets. */
export function parseChars(scanner: Scanner): CharSet {
  if (scanner.take(/^\[/)) return parseClass(scanner);
  const member = parseMember(scanner);
  return typeof member === 'number' ? folded(single(member), scanner) : member;
}

function parseClass(scanner: Scanner): CharSet {
  const negated = scanner.takeAdjacent(/^\^/);
  // A bracket that comes first is a member.
  let set = parseUnion(scanner, scanner.sees(/^\]/) ? [parseRange(scanner)] : []);
  while (scanner.take(/^&&/)) set = intersection(set, parseUnion(scanner, []));
  scanner.take(/^\]/);
  return negated ? complement(set) : set;
}

function parseUnion(scanner: Scanner, members: CharSet[]): CharSet {
  while (!scanner.sees(/^(?:\]|&&)/)) members.push(scanner.take(/^\[/) ? parseClass(scanner) : parseRange(scanner));
  if (members.length === 0 || scanner.sees(/^&&&/)) throw new Error('&& needs characters on both sides');
  return union(...members);
}

function parseRange(scanner: Scanner): CharSet {
  const first = parseMember(scanner);
  if (typeof first !== 'number') return first;
  const last = scanner.take(/^-(?![[\]])/) ? parseMember(scanner) : first;
  if (typeof last !== 'number' || last < first) {
    throw new Error(`the range that starts at ${JSON.stringify(String.fromCodePoint(first))} has no valid end`);
  }
  return folded([[first, last]], scanner);
}

function parseMember(scanner: Scanner): number | CharSet {
  const char = scanner.take(/^./su)?.[0];
  if (char === undefined) throw new Error('a [ is never closed');
  return char === '\\' ? (parseCode(scanner) ?? parseEscape(scanner)) : codeOf(char);
}

function parseCode(scanner: Scanner): number | undefined {
  const pair = scanner.takeAdjacent(SURROGATE_PAIR);
  if (pair) return codeOf(String.fromCharCode(...pair.slice(1).map((half) => parseInt(half, 16))));
  const hex = scanner.takeAdjacent(HEX_ESCAPE);
  if (hex) {
    const code = parseInt(hex.slice(1).join(''), 16);
    if (code > MAX_CODE_POINT) throw new Error(`\\${hex[0]} is beyond Unicode`);
    return code;
  }
  const octal = scanner.takeAdjacent(/^0(?:[0-3][0-7]{2}|[0-7]{1,2})/);
  if (octal) return parseInt(octal[0], 8);
  const control = scanner.takeAdjacent(/^c(.)/su)?.[1];
  return control === undefined ? undefined : codeOf(control) ^ 0x40;
}

function parseEscape(scanner: Scanner): number | CharSet {
  const property = scanner.takeAdjacent(/^[pP](?:\{([\w=]+)\}|([A-Z]))/);
  if (property) {
    const set = propertyClass(property.slice(1).join(''), scanner.flags);
    return property[0].startsWith('P') ? complement(set) : set;
  }
  const char = scanner.takeAdjacent(/^./su)?.[0];
  if (char === undefined) throw new Error('it ends in a lone backslash');
  if (!/[a-zA-Z\d]/.test(char)) return codeOf(char);
  const control = CONTROLS[char];
  const meaning = control ? codeOf(control) : shorthandClass(char, scanner.flags);
  if (meaning !== undefined) return meaning;
  if ('XN'.includes(char)) throw new Error(`\\${char} is not supported`);
  throw new Error('0xucpPk'.includes(char) ? `the \\${char} escape is malformed` : `\\${char} has no meaning here`);
}

function folded(set: CharSet, { flags }: Scanner): CharSet {
  if (!flags.has('i')) return set;
  return flags.has('u') ? foldUnicode(set) : foldAscii(set);
}
