type Range = readonly [first: number, last: number];

/** Code points, as ranges that are in order and do not touch. */
export type CharSet = readonly Range[];

export const MAX_CODE_POINT = 0x10ffff;
export const NOTHING: CharSet = [];
export const ANYTHING: CharSet = [[0, MAX_CODE_POINT]];

export const codeOf = (char: string): number => char.codePointAt(0) ?? 0;
export const single = (code: number): CharSet => [[code, code]];

/** From text such as `a-z_`, in which a hyphen always makes a range. */
export function chars(text: string): CharSet {
  const ranges = [...text.matchAll(/(.)(?:-(.))?/gsu)];
  return union(ranges.map(([, first = '', last = first]): Range => [codeOf(first), codeOf(last)]));
}

export function union(...sets: CharSet[]): CharSet {
  const merged: [number, number][] = [];
  for (const [first, last] of sets.flat().sort(([a], [b]) => a - b)) {
    const previous = merged.at(-1);
    if (previous && first <= previous[1] + 1) previous[1] = Math.max(previous[1], last);
    else merged.push([first, last]);
  }
  return merged;
}

export function complement(set: CharSet): CharSet {
  const gaps: Range[] = [];
  let next = 0;
  for (const [first, last] of set) {
    if (first > next) gaps.push([next, first - 1]);
    next = last + 1;
  }
  if (next <= MAX_CODE_POINT) gaps.push([next, MAX_CODE_POINT]);
  return gaps;
}

export const intersection = (a: CharSet, b: CharSet): CharSet => complement(union(complement(a), complement(b)));
export const overlap = (a: CharSet, b: CharSet): boolean => intersection(a, b).length > 0;
export const includes = (set: CharSet, code: number): boolean =>
  set.some(([first, last]) => first <= code && code <= last);

/** The character of a set that has just one. */
export function onlyChar([range, other]: CharSet): string | undefined {
  return range && !other && range[0] === range[1] ? String.fromCodePoint(range[0]) : undefined;
}

/** Adds the other case of each ASCII letter. */
export function foldAscii(set: CharSet): CharSet {
  const shifted = (letters: CharSet, by: number): CharSet =>
    intersection(set, letters).map(([first, last]) => [first + by, last + by]);
  return union(set, shifted([[0x41, 0x5a]], 0x20), shifted([[0x61, 0x7a]], -0x20));
}
