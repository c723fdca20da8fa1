// A registered symbol: another copy of this package can make these values, and a client's JSON cannot.
const KIND = Symbol.for('penstock.kind');

type Kind = 'app' | 'endpoint' | 'valve' | 'answer';

/** Marks a value as made by one of our functions. A copy made by spreading is not marked. */
export function brand(target: object, kind: Kind): void {
  Object.defineProperty(target, KIND, { value: kind });
}

export function hasBrand(value: unknown, kind: Kind): boolean {
  return typeof value === 'object' && value !== null && (value as { [KIND]?: Kind })[KIND] === kind;
}
