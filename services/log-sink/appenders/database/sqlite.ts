import { mkdirSync } from 'node:fs';
import { dirname } from 'node:path';
import type Database from 'libsql';
import type { Dialect, Table, Value } from './dialect.ts';

/** Rows in one INSERT. Any number of rows is a sum of these, so few statements need preparing. */
const CHUNKS = [64, 16, 4, 1];
const CONNECT_WAIT_MS = 5000;
/** The driver waits for a lock on the sink's only thread, so longer waits are left to the sink's retries. */
const LOCK_WAIT_MS = 10;

/* eslint-disable @typescript-eslint/require-await -- this driver is synchronous, and `Dialect` is not */
export class Sqlite implements Dialect {
  readonly label: string;
  readonly types = { id: 'INTEGER PRIMARY KEY AUTOINCREMENT', integer: 'INTEGER', name: 'TEXT', text: 'TEXT' };
  readonly #statements = new Map<string, Database.Statement<[Value[]]>>();
  #connection: Database.Database | undefined;
  #lockWaitMs = CONNECT_WAIT_MS;

  constructor(file: string) {
    this.label = file;
  }

  async connect(): Promise<void> {
    const { default: Driver } = await import('libsql');
    mkdirSync(dirname(this.label), { recursive: true });
    this.#connection = new Driver(this.label, { timeout: CONNECT_WAIT_MS });
    this.#lockWaitMs = CONNECT_WAIT_MS;
    // Readers never block the writer, and a commit survives a killed process without an fsync.
    this.#db.exec('PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; PRAGMA journal_size_limit = 67108864');
  }

  async close(): Promise<void> {
    const connection = this.#connection;
    this.#connection = undefined;
    this.#statements.clear();
    try {
      // The driver closes the file only once its statements are collected. This makes it whole without its WAL.
      connection?.exec('PRAGMA wal_checkpoint(TRUNCATE)');
    } catch {
      // What was committed is safe in the WAL.
    }
    connection?.close();
  }

  async transaction(work: () => Promise<void>): Promise<void> {
    this.#db.exec('BEGIN IMMEDIATE');
    try {
      await work();
      this.#db.exec('COMMIT');
    } catch (error) {
      if (this.#db.inTransaction) this.#db.exec('ROLLBACK');
      throw error;
    }
    // The first transaction is the migration, which has no retries to fall back on.
    if (this.#lockWaitMs !== LOCK_WAIT_MS) this.#db.exec(`PRAGMA busy_timeout = ${(this.#lockWaitMs = LOCK_WAIT_MS)}`);
  }

  async run(sql: string, parameters: Value[] = []): Promise<void> {
    this.#prepared(sql, () => sql).run(parameters);
  }

  async selectValue(sql: string, parameters: Value[] = []): Promise<unknown> {
    const row = this.#prepared(sql, () => sql)
      .raw()
      .get(parameters);
    return Array.isArray(row) ? row[0] : undefined;
  }

  async insert({ name, columns }: Table, values: Value[]): Promise<void> {
    let at = 0;
    for (const rows of CHUNKS) {
      const length = rows * columns.length;
      const sql = (): string => {
        const row = `(${columns.map(() => '?').join()})`;
        return `INSERT INTO ${name} (${columns.join()}) VALUES ${Array<string>(rows).fill(row).join()}`;
      };
      while (at + length <= values.length) this.#prepared(`${name} ${rows}`, sql).run(values.slice(at, (at += length)));
    }
  }

  /** The transaction holds the write lock, so every id above the highest ever used is free. */
  async reserveIds({ name }: Table): Promise<number> {
    return Number((await this.selectValue('SELECT seq FROM sqlite_sequence WHERE name = ?', [name])) ?? 0) + 1;
  }

  get #db(): Database.Database {
    if (!this.#connection) throw new Error(`${this.label} is not open`);
    return this.#connection;
  }

  #prepared(key: string, sql: () => string): Database.Statement<[Value[]]> {
    let statement = this.#statements.get(key);
    if (!statement) this.#statements.set(key, (statement = this.#db.prepare<[Value[]]>(sql())));
    return statement;
  }
}
