import { resolve } from 'node:path';
import { messageOf } from '../../errors.ts';
import type { Dialect, Row, Value } from './dialect.ts';
import { loadNames, type Names, type NameSettings } from './names.ts';
import type { ColumnName, OwnTableName, TableName } from './schema.ts';
import { Sqlite } from './sqlite.ts';
import { parseDatabaseUrl, URL_EXPECTED } from './url.ts';

export interface DatabaseLocation {
  /** Absent for `logs.db` in the data folder. */
  url?: string | undefined;
  names?: NameSettings | undefined;
}

export interface Folders {
  /** Where relative paths start. */
  config: string;
  data: string;
}

/** A database, and what the log tables are called in it. */
export class LogDatabase {
  readonly dialect: Dialect;
  readonly names: Names;

  constructor(dialect: Dialect, names: Names) {
    this.dialect = dialect;
    this.names = names;
  }

  /** Quoted, for a statement. */
  table(name: TableName | OwnTableName): string {
    return this.dialect.quote(this.names.tables[name]);
  }

  /** Quoted, for a statement. */
  column(name: ColumnName): string {
    return this.dialect.quote(this.names.columns[name]);
  }

  /** For readers: it connects again where it must. PostgreSQL gives an unquoted alias in lower case. */
  async select(sql: string, parameters?: Value[]): Promise<Row[]> {
    if (!this.dialect.connected) await this.dialect.connect();
    return this.dialect.select(sql, parameters);
  }

  close(): Promise<void> {
    return this.dialect.close();
  }

  cannotOpen(cause: unknown): Error {
    return new Error(`cannot open the log database ${this.dialect.label}: ${messageOf(cause)}`, { cause });
  }
}

/** Connects for reading, and creates nothing. */
export async function openLogDatabase(location: DatabaseLocation, folders: Folders): Promise<LogDatabase> {
  const database = await locateLogDatabase(location, folders, { readOnly: true });
  try {
    await database.dialect.connect();
  } catch (cause) {
    await database.close();
    throw database.cannotOpen(cause);
  }
  return database;
}

/** Loads the names, and the one driver that is needed. It does not connect. */
export async function locateLogDatabase(
  { url, names }: DatabaseLocation,
  folders: Folders,
  options = { readOnly: false },
): Promise<LogDatabase> {
  return new LogDatabase(await dialectFor(url, folders, options), await loadNames(names, folders.config));
}

async function dialectFor(url: string | undefined, folders: Folders, options: { readOnly: boolean }): Promise<Dialect> {
  if (url === undefined) return new Sqlite(resolve(folders.data, 'logs.db'), options);
  const address = parseDatabaseUrl(url);
  if (!address) throw new Error(`not a database URL: ${URL_EXPECTED}`);
  switch (address.kind) {
    case 'sqlite':
      return new Sqlite(resolve(folders.config, address.path), options);
    case 'postgres':
      return new (await import('./postgres.ts')).Postgres(address.url);
    case 'mysql':
      return new (await import('./mysql.ts')).Mysql(address.url);
  }
}
