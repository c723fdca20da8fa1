import { existsSync, mkdirSync } from 'node:fs';
import { dirname } from 'node:path';
import type Database from 'libsql';
import { oneAtATime } from '../../async.ts';
import { codeOf } from '../../errors.ts';
import { quoteWith, type Dialect, type ExistingColumn, type Row, type Target, type Value } from './dialect.ts';
import { InsertPlan } from './sqlite-insert.ts';

/** Rows in one INSERT. Any number of rows is a sum of these, so few statements need preparing. */
const CHUNKS = [128, 32, 8, 2, 1];
const MAX_STATEMENTS = 256;
const PATIENT_WAIT_MS = 5000;
/** The driver waits for a lock on the sink's only thread, so longer waits are left to the sink's retries. */
const LOCK_WAIT_MS = 10;

/** Two appenders may share a file. One that waited for the other's lock would block the thread that must free it. */
const inTurn = oneAtATime();

/* eslint-disable @typescript-eslint/require-await -- this driver is synchronous, and `Dialect` is not */
export class Sqlite implements Dialect {
  readonly kind = 'sqlite';
  readonly label: string;
  readonly types = { id: 'INTEGER PRIMARY KEY AUTOINCREMENT', integer: 'INTEGER', name: 'TEXT', text: 'TEXT' };
  readonly tableOptions = '';
  readonly #readOnly: boolean;
  readonly #statements = new Map<string, Database.Statement<[Value[]]>>();
  #connection: Database.Database | undefined;
  #lockWaitMs = PATIENT_WAIT_MS;

  constructor(file: string, { readOnly = false } = {}) {
    this.label = file;
    this.#readOnly = readOnly;
  }

  get connected(): boolean {
    return this.#connection !== undefined;
  }

  quote(name: string): string {
    return quoteWith('"', name);
  }

  async connect(): Promise<void> {
    const { default: Driver } = await import('libsql');
    if (!this.#readOnly) mkdirSync(dirname(this.label), { recursive: true });
    else if (!existsSync(this.label)) throw new Error('there is no such file');
    this.#connection = new Driver(this.label, { timeout: (this.#lockWaitMs = PATIENT_WAIT_MS) });
    // Readers never block the writer, and a commit survives a killed process without an fsync.
    const writing = 'PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; PRAGMA journal_size_limit = 67108864';
    this.#db.exec(this.#readOnly ? 'PRAGMA query_only = ON' : writing);
  }

  async close(): Promise<void> {
    const connection = this.#connection;
    this.#connection = undefined;
    this.#statements.clear();
    try {
      // The driver closes the file only once its statements are collected. This makes it whole without its WAL.
      if (!this.#readOnly) connection?.exec(`PRAGMA busy_timeout = ${LOCK_WAIT_MS}; PRAGMA wal_checkpoint(TRUNCATE)`);
    } catch {
      // What was committed is safe in the WAL.
    }
    connection?.close();
  }

  transaction<T>(work: () => Promise<T>, { patient } = { patient: false }): Promise<T> {
    return inTurn(() => this.#transact(work, patient ? PATIENT_WAIT_MS : LOCK_WAIT_MS));
  }

  async run(sql: string, parameters?: Value[]): Promise<void> {
    if (parameters) this.#prepared(sql, () => sql).run(parameters);
    else this.#db.exec(sql);
  }

  async select(sql: string, parameters: Value[] = []): Promise<Row[]> {
    return this.#prepared(sql, () => sql).all(parameters) as Row[];
  }

  async describe(table: string): Promise<ExistingColumn[]> {
    const sql = `SELECT c.name, NULL AS width, EXISTS (
        SELECT 1 FROM pragma_index_list(?) l, pragma_index_info(l.name) i WHERE i.seqno = 0 AND i.cid = c.cid
      ) AS "indexed" FROM pragma_table_info(?) c`;
    return this.#prepared(sql, () => sql).all([table, table]) as ExistingColumn[];
  }

  async insert(target: Target, rows: readonly Value[][], key?: string): Promise<number[]> {
    const plan = new InsertPlan(target, rows);
    const ids: number[] = [];
    let at = 0;
    for (const count of CHUNKS) {
      while (at + count <= rows.length) {
        const statement = this.#prepared(`${count} ${plan.shape}`, () => plan.sql(count));
        const last = Number(statement.run(plan.parameters(rows.slice(at, (at += count)))).lastInsertRowid);
        if (key !== undefined) for (let id = last - count + 1; id <= last; id++) ids.push(id);
      }
    }
    return ids;
  }

  isRefusal(error: unknown): boolean {
    return /^SQLITE_(CONSTRAINT|TOOBIG|MISMATCH)/.test(String(codeOf(error)));
  }

  get #db(): Database.Database {
    if (!this.#connection) throw new Error(`${this.label} is not open`);
    return this.#connection;
  }

  async #transact<T>(work: () => Promise<T>, waitMs: number): Promise<T> {
    if (this.#lockWaitMs !== waitMs) this.#db.exec(`PRAGMA busy_timeout = ${(this.#lockWaitMs = waitMs)}`);
    this.#db.exec('BEGIN IMMEDIATE');
    try {
      const result = await work();
      this.#db.exec('COMMIT');
      return result;
    } catch (error) {
      if (this.#db.inTransaction) this.#db.exec('ROLLBACK');
      throw error;
    }
  }

  #prepared(key: string, sql: () => string): Database.Statement<[Value[]]> {
    let statement = this.#statements.get(key);
    if (!statement) {
      if (this.#statements.size >= MAX_STATEMENTS) this.#statements.clear();
      this.#statements.set(key, (statement = this.#db.prepare<[Value[]]>(sql())));
    }
    return statement;
  }
}
