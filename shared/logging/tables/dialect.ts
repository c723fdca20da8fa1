import type { ColumnType } from './schema.ts';

export type Value = string | number | null;
export type Row = Record<string, Value>;

/** Where an insert goes. The names are unquoted. */
export interface Target {
  table: string;
  /** In the order of a row's values. */
  columns: readonly string[];
}

export interface ExistingColumn {
  name: string;
  /** In characters, where there is a limit. */
  width: number | null;
  /** 1 if an index starts with it. */
  indexed: number;
}

/** All that differs between databases. Statements mark their parameters with `?`. Calls must not overlap. */
export interface Dialect {
  readonly kind: 'sqlite' | 'postgres' | 'mysql';
  /** Names the database in messages, so it holds no password. */
  readonly label: string;
  readonly types: Record<ColumnType, string>;
  /** Ends a CREATE TABLE. */
  readonly tableOptions: string;
  /** False once the connection is lost. Nothing reconnects by itself, which could split a transaction. */
  readonly connected: boolean;
  quote(name: string): string;
  connect(): Promise<void>;
  close(): Promise<void>;
  /**
   * Commits if `work` resolves. Transactions of other sinks come wholly before or after it, so ids rise in the order
   * of commits. A `patient` one may wait and work for far longer.
   */
  transaction<T>(work: () => Promise<T>, options?: { patient: boolean }): Promise<T>;
  run(sql: string, parameters?: Value[]): Promise<void>;
  /** Integers come as numbers. */
  select(sql: string, parameters?: Value[]): Promise<Row[]>;
  /** None if there is no such table. */
  describe(table: string): Promise<ExistingColumn[]>;
  /** Given the name of the generated key, it returns each row's. */
  insert(target: Target, rows: readonly Value[][], key?: string): Promise<number[]>;
  /** Whether the database turned down a row for what it holds. Any other failure is an outage. */
  isRefusal(error: unknown): boolean;
}

export function quoteWith(mark: string, name: string): string {
  return mark + name.replaceAll(mark, mark + mark) + mark;
}

/** Replaces each `?` that is not within quotes. */
export function fillParameters(sql: string, fill: (at: number) => string): string {
  let at = 0;
  return sql.replace(/'[^']*'|"[^"]*"|`[^`]*`|\?/g, (match) => (match === '?' ? fill(at++) : match));
}
