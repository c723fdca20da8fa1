import type { Socket } from 'node:net';
import mysql, { type Connection, type ResultSetHeader, type RowDataPacket } from 'mysql2/promise';
import { codeOf } from '../../errors.ts';
import { fillParameters, quoteWith } from './dialect.ts';
import type { Dialect, ExistingColumn, Row, Target, Value } from './dialect.ts';
import { Server, SILENT_HOLDER_SECONDS } from './server.ts';

/** Locks are the whole server's, and their names have at most 64 characters. */
const LOCK = "LEFT(CONCAT('penstock.', DATABASE()), 64)";
/** In characters. With one more row, a statement stays well under the 4 MiB that older servers allow. */
const STATEMENT_LENGTH = 256 * 1024;
/** Bad data, a violated constraint, or a trigger's SIGNAL. */
const REFUSAL = /^(22...|23...|45000)$/;
/** Refusals with a vaguer state: a value cut, text that the character set lacks, a failed CHECK. */
const REFUSAL_NUMBERS: unknown[] = [1265, 1366, 3819, 3988];

export class Mysql extends Server<Connection> implements Dialect {
  readonly kind = 'mysql';
  readonly types = {
    id: 'BIGINT NOT NULL AUTO_INCREMENT PRIMARY KEY',
    integer: 'BIGINT',
    name: 'VARCHAR(254)',
    text: 'MEDIUMTEXT',
  };
  readonly tableOptions = 'ENGINE = InnoDB CHARACTER SET utf8mb4 COLLATE utf8mb4_bin';
  #idStep = 1;

  quote(name: string): string {
    return quoteWith('`', name);
  }

  async describe(table: string): Promise<ExistingColumn[]> {
    const rows = await this.select(
      `SELECT column_name AS name, IF(data_type LIKE '%char', character_maximum_length, NULL) AS width,
        column_key <> '' AS indexed FROM information_schema.columns WHERE table_schema = DATABASE() AND table_name = ?`,
      [table],
    );
    return rows.map(({ name, width, indexed }) => ({
      name: String(name),
      width: width === null ? null : Number(width),
      indexed: Number(indexed),
    }));
  }

  async insert({ table, columns }: Target, rows: readonly Value[][]): Promise<number[]> {
    const head = `INSERT INTO ${this.quote(table)} (${columns.map((name) => this.quote(name)).join()}) VALUES `;
    const ids: number[] = [];
    let values = '';
    for (const [at, row] of rows.entries()) {
      values += `${values && ','}(${row.map((value) => mysql.escape(value)).join()})`;
      if (values.length < STATEMENT_LENGTH && at < rows.length - 1) continue;
      const sql = head + values;
      const [{ insertId }] = await this.use((client) => client.query<ResultSetHeader>(sql));
      // InnoDB draws the keys at once for a statement whose number of rows it knows.
      for (let id = insertId; ids.length <= at; id += this.#idStep) ids.push(id);
      values = '';
    }
    return ids;
  }

  isRefusal(error: unknown): boolean {
    const errno = error instanceof Error && 'errno' in error ? error.errno : undefined;
    return REFUSAL.test(String(codeOf(error))) || REFUSAL_NUMBERS.includes(errno);
  }

  protected async dial(socket: Socket): Promise<Connection> {
    const { hostname, port, searchParams, href } = this.url;
    const path = searchParams.get('socketPath');
    const host = hostname.replace(/^\[|\]$/g, '') || 'localhost';
    const stream = socket.connect(path === null ? { host, port: Number(port || 3306) } : { path });
    const client = await mysql.createConnection({ uri: href, stream, charset: 'utf8mb4', connectTimeout: 0 });
    client.on('error', () => socket.destroy());
    // The escaping of values depends on the character set, and on a mode without NO_BACKSLASH_ESCAPES.
    await client.query("SET NAMES utf8mb4, sql_mode = 'STRICT_ALL_TABLES,NO_ENGINE_SUBSTITUTION', autocommit = 1");
    const [[settings]] = await client.query<RowDataPacket[]>('SELECT @@auto_increment_increment AS step');
    this.#idStep = Number(settings?.step);
    return client;
  }

  protected async query(client: Connection, sql: string, parameters: Value[] = []): Promise<Row[]> {
    const [rows] = await client.query<RowDataPacket[]>(fillParameters(sql, (at) => mysql.escape(parameters[at])));
    return rows;
  }

  /** A named lock, as a change of the schema ends a transaction and frees the locks on rows. */
  protected async begin(timeoutMs: number): Promise<void> {
    const seconds = Math.ceil(timeoutMs / 1000);
    await this.run(`SET wait_timeout = ${SILENT_HOLDER_SECONDS}, lock_wait_timeout = ${seconds}`);
    const [lock] = await this.select(`SELECT GET_LOCK(${LOCK}, ${seconds}) AS taken`);
    if (lock?.taken !== 1) throw new Error('another sink holds the lock on the log tables');
    await this.run('START TRANSACTION');
  }

  protected async finish(verb: string): Promise<void> {
    await this.run(verb);
    await this.run(`SET wait_timeout = DEFAULT, @released = RELEASE_LOCK(${LOCK})`);
  }
}
