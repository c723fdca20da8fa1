import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { messageOf } from '../../errors.ts';
import { COLUMN_NAMES, columnsOf, OWN_TABLES, TABLE_NAMES } from './schema.ts';
import type { ColumnName, OwnTableName, TableName } from './schema.ts';

/** PostgreSQL cuts longer names without a word. */
export const MAX_NAME_BYTES = 63;

export interface NameSettings {
  tablePrefix?: string | undefined;
  tableSuffix?: string | undefined;
  columnPrefix?: string | undefined;
  columnSuffix?: string | undefined;
  tables?: Record<string, string> | undefined;
  columns?: Record<string, string> | undefined;
  /** A module whose default export is a `Resolver`. */
  resolver?: string | undefined;
}

type Kind = 'table' | 'column';
/** Returns nothing for a name that it leaves to the prefix and suffix. */
type Resolver = (name: string, kind: Kind) => unknown;

/** What the tables and columns are called in one database, unquoted. */
export interface Names {
  tables: Record<TableName | OwnTableName, string>;
  columns: Record<ColumnName, string>;
}

export async function loadNames(settings: NameSettings | undefined, folder: string): Promise<Names> {
  const file = settings?.resolver;
  return resolveNames(settings ?? {}, file === undefined ? undefined : await loadResolver(resolve(folder, file)));
}

/** A name that is given one by one, or else by the resolver, is whole: it takes no prefix or suffix. */
export function resolveNames(settings: NameSettings, resolver?: Resolver): Names {
  const affixed = (name: string, kind: Kind): string =>
    (settings[`${kind}Prefix`] ?? '') + name + (settings[`${kind}Suffix`] ?? '');
  const named = (name: string, kind: Kind): [string, string] => {
    const given = Object.entries(settings[`${kind}s`] ?? {}).find(([key]) => key.toLowerCase() === name.toLowerCase());
    return checked(name, given?.[1] ?? resolver?.(name, kind) ?? affixed(name, kind));
  };
  const tables = Object.fromEntries([
    ...TABLE_NAMES.map((name) => named(name, 'table')),
    ...OWN_TABLES.map((name) => checked(name, affixed(name, 'table'))),
  ]) as Names['tables'];
  const columns = Object.fromEntries(COLUMN_NAMES.map((name) => named(name, 'column'))) as Names['columns'];
  requireDistinct([...TABLE_NAMES, ...OWN_TABLES], tables);
  for (const table of TABLE_NAMES) requireDistinct(columnsOf(table), columns);
  return { tables, columns };
}

function checked(standard: string, name: unknown): [string, string] {
  if (typeof name !== 'string') throw new Error(`the name for ${standard} must be a string, and is a ${typeof name}`);
  if (name === '' || name !== name.trim() || Buffer.byteLength(name) > MAX_NAME_BYTES || /\p{C}/u.test(name)) {
    throw new Error(
      `${JSON.stringify(name)} cannot be the name for ${standard}: ` +
        `a name has 1 to ${MAX_NAME_BYTES} bytes, no control characters, and no space at either end`,
    );
  }
  return [standard, name];
}

function requireDistinct<Key extends string>(keys: Key[], names: Record<Key, string>): void {
  const owners = new Map<string, Key>();
  for (const key of keys) {
    const owner = owners.get(names[key].toLowerCase());
    if (owner) throw new Error(`${owner} and ${key} cannot both be named ${JSON.stringify(names[key])}`);
    owners.set(names[key].toLowerCase(), key);
  }
}

async function loadResolver(file: string): Promise<Resolver> {
  try {
    const { createJiti } = await import('jiti');
    const exported = await createJiti(pathToFileURL(file).href, { fsCache: false }).import(file, { default: true });
    if (typeof exported !== 'function') throw new Error('its default export must be a function (name, kind) => name');
    return exported as Resolver;
  } catch (cause) {
    throw new Error(`cannot load the name resolver ${file}: ${messageOf(cause)}`, { cause });
  }
}
