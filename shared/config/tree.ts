import type { Path } from './problems.ts';
import { simplify } from './suggest.ts';

export type Mapping = Record<string, unknown>;

/** The line of a setting, and of those within it. A list's keys are its indexes. */
export interface Place {
  line: number;
  /** Where it is not that of the setting around it. */
  file?: string | undefined;
  /** Whether variables are replaced even in a `pattern`, as they are in logback's files. */
  expands?: boolean | undefined;
  within: [key: string, place: Place][];
}

export function isMapping(value: unknown): value is Mapping {
  if (typeof value !== 'object' || value === null) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === Object.prototype || prototype === null;
}

export function isList(value: unknown): value is unknown[] {
  return Array.isArray(value);
}

/** The place of the setting at `path`, or of the nearest one around it that the files have. */
export function placeAt(place: Place, [key, ...rest]: Path): Place {
  const inner = key === undefined ? undefined : lookUp(place.within, key);
  if (!inner) return place;
  return placeAt(inner.file === undefined && place.file !== undefined ? { ...inner, file: place.file } : inner, rest);
}

export function valueAt(value: unknown, [key, ...rest]: Path): unknown {
  if (key === undefined) return value;
  return isMapping(value) || isList(value) ? valueAt(lookUp(Object.entries(value), key), rest) : undefined;
}

/** The file may spell a key in another way than the schema does. */
function lookUp<Value>(entries: [string, Value][], key: PropertyKey): Value | undefined {
  const wanted = String(key);
  const exact = entries.find(([name]) => name === wanted);
  return (exact ?? entries.find(([name]) => simplify(name) === simplify(wanted)))?.[1];
}

/** A copy in which every text has been through `change`. */
export function mapTexts(value: unknown, change: (text: string, path: Path) => unknown, path: Path = []): unknown {
  if (typeof value === 'string') return change(value, path);
  if (isList(value)) return value.map((item, index) => mapTexts(item, change, [...path, index]));
  if (!isMapping(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, mapTexts(item, change, [...path, key])]));
}

/** Equal for paths that differ only in how their keys are spelt. */
export function idOf(path: Path): string {
  return path.map((key) => simplify(String(key))).join('\0');
}
