import type { Path } from './problems.ts';
import { simplify } from './suggest.ts';
import { isList, isMapping, placeAt, valueAt, type Place } from './tree.ts';

/** Settings from one source, with the file and line of each. */
export interface Layer {
  value: unknown;
  place: Place;
}

/** Under these keys the names are the user's own, so that `Slow` and `slow` are two. */
const NAMED = new Set(['pools', 'appenders', 'loggers']);

/** For settings that come from no file, and so are all on line 1. */
export function layerOf(value: unknown): Layer {
  const entries: [string, unknown][] = isMapping(value) || isList(value) ? Object.entries(value) : [];
  return { value, place: { line: 1, within: entries.map(([key, item]) => [key, layerOf(item).place]) } };
}

export function childrenOf({ value, place }: Layer): [key: string, child: Layer][] {
  if (!isMapping(value) && !isList(value)) return [];
  return place.within.map(([key]) => [key, { value: valueAt(value, [key]), place: placeAt(place, [key]) }]);
}

/** Undefined for a key without a value too. */
export function layerAt({ value, place }: Layer, path: Path): Layer | undefined {
  const inner = valueAt(value, path) ?? undefined;
  return inner === undefined ? undefined : { value: inner, place: placeAt(place, path) };
}

/** Where a list is expected, one item may stand alone. */
export function itemsOf(layer: Layer | undefined): Layer[] {
  if (!layer) return [];
  return isList(layer.value) ? childrenOf(layer).map(([, item]) => item) : [layer];
}

export function mappingOf(place: Place, entries: Iterable<readonly [string, Layer | undefined]>): Layer {
  const given = [...entries].flatMap(([key, layer]) => (layer ? [{ key, ...layer }] : []));
  return {
    value: Object.fromEntries(given.map(({ key, value }) => [key, value])),
    place: { ...place, within: given.map((entry) => [entry.key, entry.place]) },
  };
}

export function listOf(place: Place, items: readonly Layer[]): Layer {
  return {
    value: items.map(({ value }) => value),
    place: { ...place, within: items.map((item, index) => [String(index), item.place]) },
  };
}

export function omit(layer: Layer, keys: readonly string[]): Layer {
  if (!isMapping(layer.value)) return layer;
  const isKept = ([key]: [string, Layer]): boolean => !keys.some((each) => simplify(each) === simplify(key));
  return mappingOf(layer.place, childrenOf(layer).filter(isKept));
}

/** Mappings are merged key by key. Anything else in `over` replaces what was there, as does another `type`. */
export function overlay(under: Layer, over: Layer, key = ''): Layer {
  if (over.value === null) return under;
  if (!isMapping(under.value) || !isMapping(over.value)) return over;
  const isNamed = NAMED.has(simplify(key));
  const [was, is] = [under, over].map(({ value }) => valueAt(value, ['type']));
  if (!isNamed && typeof was === 'string' && typeof is === 'string' && simplify(was) !== simplify(is)) return over;

  const spelling = isNamed ? String : simplify;
  const entries = new Map(childrenOf(under));
  const unmatched = new Map([...entries.keys()].map((name) => [spelling(name), name]));
  for (const [written, child] of childrenOf(over)) {
    const name = unmatched.get(spelling(written)) ?? written;
    // A second spelling within one layer stays, to be reported.
    unmatched.delete(spelling(written));
    const earlier = entries.get(name);
    entries.set(name, earlier ? overlay(earlier, child, isNamed ? '' : name) : child);
  }
  return mappingOf(over.place, entries);
}
