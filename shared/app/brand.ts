// A registered symbol: another copy of this package can make these values, and a client's JSON cannot.
const KIND = Symbol.for('penstock.kind');

type Kind = 'app' | 'endpoint' | 'valve' | 'actor' | 'answer' | 'appender';

/** Marks a value as made by one of our functions. A copy made by spreading is not marked. */
export function brand(target: object, kind: Kind): void {
  Object.defineProperty(target, KIND, { value: kind });
}

export function hasBrand(value: unknown, kind: Kind): boolean {
  return typeof value === 'object' && value !== null && (value as { [KIND]?: Kind })[KIND] === kind;
}

/** Throws unless `list` holds only what `maker` made. `owner` is whatever was given the list. */
export function checkList(list: unknown, kind: Kind, maker: string, owner: string): void {
  if (!Array.isArray(list)) throw new TypeError(`the ${kind}s of ${owner} must be an array`);
  const at = list.findIndex((item) => !hasBrand(item, kind));
  if (at >= 0) throw new TypeError(`${kind}s[${at}] of ${owner} was not made by ${maker}`);
}
