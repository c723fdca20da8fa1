import { chars, complement, foldAscii, type CharSet } from './char-set.ts';
import type { Flags } from './tree.ts';
import { unicodeSet } from './unicode.ts';

export const LINE_ENDS = chars('\n\r\x85\u2028\u2029');
export const VERTICAL_SPACE = chars('\n-\r\x85\u2028\u2029');
const HORIZONTAL_SPACE = chars(' \t\xa0\u1680\u180e\u2000-\u200a\u202f\u205f\u3000');

const CASED = '\\p{Lowercase}\\p{Uppercase}\\p{Lt}';
const WORD = '\\p{Alphabetic}\\p{M}\\p{Nd}\\p{Pc}\\p{Join_Control}';
const HEX_DIGIT = '\\p{Nd}\\p{Hex_Digit}';

/** What each is in ASCII, and under `(?U)`. */
const POSIX = new Map<string, readonly [ascii: string, unicode: string]>([
  ['Lower', ['a-z', '\\p{Lowercase}']],
  ['Upper', ['A-Z', '\\p{Uppercase}']],
  ['Alpha', ['a-zA-Z', '\\p{Alphabetic}']],
  ['Digit', ['0-9', '\\p{Nd}']],
  ['Alnum', ['a-zA-Z0-9', '\\p{Alphabetic}\\p{Nd}']],
  ['Punct', ['!-/:-@[-`{-~', '\\p{P}']],
  ['Graph', ['!-~', '^\\p{Z}\\p{Cc}\\p{Cs}\\p{Cn}']],
  ['Print', [' -~', '^\\p{Zl}\\p{Zp}\\p{Cc}\\p{Cs}\\p{Cn}']],
  ['Blank', [' \t', '\\p{Zs}\\t']],
  ['Cntrl', ['\0-\x1f\x7f', '\\p{Cc}']],
  ['XDigit', ['0-9a-fA-F', HEX_DIGIT]],
  ['Space', [' \t-\r', '\\p{White_Space}']],
]);

/** What may follow `Is`, in lower case and without underscores. */
const BINARY = new Map([
  ...[...POSIX].map(([name, [, unicode]]) => [name.toLowerCase(), unicode] as const),
  ...Object.entries({
    alphabetic: '\\p{Alphabetic}',
    assigned: '\\p{Assigned}',
    control: '\\p{Cc}',
    hexdigit: HEX_DIGIT,
    ideographic: '\\p{Ideographic}',
    joincontrol: '\\p{Join_Control}',
    letter: '\\p{L}',
    lowercase: '\\p{Lowercase}',
    noncharactercodepoint: '\\p{Noncharacter_Code_Point}',
    punctuation: '\\p{P}',
    titlecase: '\\p{Lt}',
    uppercase: '\\p{Uppercase}',
    whitespace: '\\p{White_Space}',
    word: WORD,
  }),
]);

const JAVA_ONLY = new Map(
  Object.entries({
    ASCII: '\\0-\\x7f',
    L1: '\\0-\\xff',
    LD: '\\p{L}\\p{Nd}',
    all: '^',
    javaAlphabetic: '\\p{Alphabetic}',
    javaDigit: '\\p{Nd}',
    javaISOControl: '\\p{Cc}',
    javaLetter: '\\p{L}',
    javaLetterOrDigit: '\\p{L}\\p{Nd}',
    javaLowerCase: '\\p{Lowercase}',
    javaSpaceChar: '\\p{Z}',
    javaUpperCase: '\\p{Uppercase}',
    javaWhitespace: '\\t-\\r\\x1c-\\x20\\u1680\\u2000-\\u2006\\u2008-\\u200a\\u2028\\u2029\\u205f\\u3000',
  }),
);

/** `\d`, `\W` and their like, by the letter. */
export function shorthandClass(letter: string, flags: Flags): CharSet | undefined {
  if (/^[DSWHV]$/.test(letter)) return complement(shorthandClass(letter.toLowerCase(), flags) ?? []);
  if (letter === 'd') return propertyClass('Digit', flags);
  if (letter === 's') return propertyClass('Space', flags);
  if (letter === 'w') return flags.has('U') ? unicodeSet(WORD) : chars('a-zA-Z0-9_');
  if (letter === 'h') return HORIZONTAL_SPACE;
  return letter === 'v' ? VERTICAL_SPACE : undefined;
}

/** `\p{name}`. */
export function propertyClass(name: string, flags: Flags): CharSet {
  const posix = POSIX.get(name);
  if (posix && !flags.has('U')) return flags.has('i') ? foldAscii(chars(posix[0])) : chars(posix[0]);
  if (/^(In|blk=|block=)/.test(name)) {
    throw new Error(`Unicode blocks such as \\p{${name}} are not supported; name a script (\\p{IsGreek}) or a range`);
  }
  const members = posix?.[1] ?? membersOf(name);
  try {
    return unicodeSet(flags.has('i') ? ofAnyCase(members) : members);
  } catch (cause) {
    throw new Error(`\\p{${name}} is not a known character class`, { cause });
  }
}

function membersOf(name: string): string {
  const [, prefix = '', rest = ''] = /^(Is|(?:sc|script|gc|general_category)=)?(.*)$/s.exec(name) ?? [];
  const binary = prefix === 'Is' ? BINARY.get(rest.toLowerCase().replaceAll('_', '')) : undefined;
  const listed = binary ?? JAVA_ONLY.get(rest);
  if (listed) return listed;
  if (!prefix.startsWith('s') && /^[A-Z][a-zC]?$/.test(rest)) return `\\p{gc=${rest}}`;
  const script = rest.toLowerCase().replace(/(?<=^|_)[a-z]/g, (initial) => initial.toUpperCase());
  return /^(Is|s)/.test(prefix) ? `\\p{sc=${script}}` : '\\p{}';
}

function ofAnyCase(members: string): string {
  if (/^\\p\{gc=L[ult]\}$/.test(members)) return '\\p{LC}';
  return /^\\p\{(Lowercase|Uppercase|Lt)\}$/.test(members) ? CASED : members;
}
