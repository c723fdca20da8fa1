import type { AccessDetails, Pairs } from '../access-details.ts';
import type { AccessNeeds, NamedDetail, OptionalField } from '../access-needs.ts';
import type { AccessRecord } from '../access-record.ts';

/** Null where there is nothing to tell. */
export type Value = string | number | null;

/** One thing that a line can say of a request, before any dialect has escaped it. */
export interface Field<Result = Value> {
  readonly read: (record: AccessRecord) => Result;
  readonly needs: readonly AccessNeeds[];
  /** `bytes` came from the wire as latin1, `unicode` from the application, and `own` text needs no escaping. */
  readonly kind: 'bytes' | 'unicode' | 'own';
}

export function field<Result>(read: (record: AccessRecord) => Result, kind: Field['kind'] = 'bytes'): Field<Result> {
  return { read, needs: [], kind };
}

export function constant(value: Value): Field {
  return field(() => value, 'own');
}

export function detail<Name extends OptionalField & keyof AccessDetails>(
  name: Name,
  kind: Field['kind'] = 'bytes',
): Field<AccessDetails[Name]> {
  return { read: ({ details }) => details[name], needs: [{ fields: [name] }], kind };
}

export function map<From, To>(source: Field<From>, convert: (value: From, record: AccessRecord) => To): Field<To> {
  const { read } = source;
  return { ...source, read: (record) => convert(read(record), record) };
}

/** Like `map`, but what is absent stays absent. */
export function mapPresent<From, To>(source: Field<From | null>, convert: (value: From) => To): Field<To | null> {
  return map(source, (value) => (value === null ? null : convert(value)));
}

/** The result is of the first field's kind. */
export function combine<First, Second, To>(
  first: Field<First>,
  second: Field<Second>,
  convert: (first: First, second: Second) => To,
): Field<To> {
  const read = (record: AccessRecord): To => convert(first.read(record), second.read(record));
  return { read, needs: [...first.needs, ...second.needs], kind: first.kind };
}

export function either(first: Field, second: Field): Field {
  return combine(first, second, (one, other) => one ?? other);
}

/** Every value that goes by `name`, in order. */
export function named(
  list: NamedDetail,
  name: string,
  kind: Field['kind'],
  matches = (candidate: string): boolean => candidate === name,
): Field<string[]> {
  return { read: ({ details }) => valuesOf(details[list], matches), needs: [{ [list]: [name] }], kind };
}

export function valuesOf(pairs: Pairs, matches: (name: string) => boolean): string[] {
  const values: string[] = [];
  for (let at = 0; at < pairs.length; at += 2) if (matches(pairs[at] ?? '')) values.push(pairs[at + 1] ?? '');
  return values;
}

export function entriesOf(pairs: Pairs): [name: string, value: string][] {
  return Array.from({ length: pairs.length / 2 }, (_, at) => [pairs[2 * at] ?? '', pairs[2 * at + 1] ?? '']);
}

export function first(values: Field<string[]>): Field<string | null> {
  return map(values, (all) => all[0] ?? null);
}

export function joined(values: Field<string[]>, separator: string): Field<string | null> {
  return map(values, (all) => (all.length === 0 ? null : all.join(separator)));
}
