import { codeOf, includes, MAX_CODE_POINT, union, type CharSet } from './char-set.ts';

const BLOCK = 0x800;
const FIRST_SURROGATE = 0xd800;

const known = new Map<string, CharSet>();
let caseFamilies: number[][] | undefined;

/**
 * The members of a JavaScript class, such as `\p{L}\p{Nd}`. Asking the native engine spares us tables of our own, and
 * gives both engines the same version of Unicode. Throws a SyntaxError for an unknown property.
 */
export function unicodeSet(members: string): CharSet {
  const set = known.get(members) ?? scan(new RegExp(`[${members}]+`, 'gu'));
  known.set(members, set);
  return set;
}

function scan(runs: RegExp): CharSet {
  const ranges: [number, number][] = [];
  const codes = new Array<number>(BLOCK);
  for (let start = 0; start < MAX_CODE_POINT; start += BLOCK) {
    // Side by side, surrogates would pair up. They are all of one kind.
    if (start === FIRST_SURROGATE) {
      if (String.fromCharCode(start).search(runs) === 0) ranges.push([start, start + BLOCK - 1]);
      continue;
    }
    for (let at = 0; at < BLOCK; at++) codes[at] = start + at;
    const width = start > 0xffff ? 2 : 1;
    for (const { 0: run, index } of String.fromCodePoint(...codes).matchAll(runs)) {
      ranges.push([start + index / width, start + (index + run.length) / width - 1]);
    }
  }
  return union(ranges);
}

/** Adds the other cases of each letter, of whatever script. */
export function foldUnicode(set: CharSet): CharSet {
  caseFamilies ??= findCaseFamilies();
  const touched = caseFamilies.filter((family) => family.some((code) => includes(set, code)));
  return union(
    set,
    touched.flat().map((code) => [code, code]),
  );
}

function findCaseFamilies(): number[][] {
  const families = new Map<number, number[]>();
  for (const [first, last] of unicodeSet('\\p{Changes_When_Casemapped}')) {
    for (let code = first; code <= last; code++) {
      const char = String.fromCodePoint(code);
      // Java maps one character to one: ß does not become SS.
      const upper = char.toUpperCase().length === char.length ? char.toUpperCase() : char;
      const key = codeOf(upper.toLowerCase());
      families.set(key, [...(families.get(key) ?? []), code]);
    }
  }
  return [...families.values()];
}
