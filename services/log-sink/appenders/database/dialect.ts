export type Value = string | number | null;

export interface Table {
  name: string;
  /** Those that an insert fills, in the order of its values. */
  columns: readonly string[];
}

/** How a database spells the types in the migrations. */
export interface ColumnTypes {
  /** A generated 64-bit primary key that is never used twice. */
  id: string;
  integer: string;
  /** At most 254 characters, and fit for a key. */
  name: string;
  text: string;
}

/** All that differs between databases. Statements mark their parameters with `?`. */
export interface Dialect {
  /** Names the database in messages, so it holds no password. */
  readonly label: string;
  readonly types: ColumnTypes;
  connect(): Promise<void>;
  close(): Promise<void>;
  /** Commits if `work` resolves. Transactions of other sinks come wholly before or after it. */
  transaction(work: () => Promise<void>): Promise<void>;
  run(sql: string, parameters?: Value[]): Promise<void>;
  /** The first column of the first row, if there is one. */
  selectValue(sql: string, parameters?: Value[]): Promise<unknown>;
  /** `values` holds the rows one after another. */
  insert(table: Table, values: Value[]): Promise<void>;
  /** The first of `count` consecutive ids that are this transaction's to use. */
  reserveIds(table: Table, count: number): Promise<number>;
}
