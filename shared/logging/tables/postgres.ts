import type { Socket } from 'node:net';
import { finished } from 'node:stream/promises';
import pg from 'pg';
import { from as copyFrom } from 'pg-copy-streams';
import { codeOf } from '../../errors.ts';
import { fillParameters, quoteWith } from './dialect.ts';
import type { Dialect, ExistingColumn, Row, Target, Value } from './dialect.ts';
import { Server, SILENT_HOLDER_SECONDS } from './server.ts';

/** "penstock" in ASCII. */
const LOCK = '8099000947049456491';
/** Bad data, a violated constraint, a value too large for an index, or a trigger's RAISE. */
const REFUSAL = /^(22...|23...|54000|P0001)$/;
const NEEDS_ESCAPE = /[\\\t\n\r]/;
const COPY_ESCAPES: Partial<Record<string, string>> = { '\\': '\\\\', '\t': '\\t', '\n': '\\n', '\r': '\\r' };

export class Postgres extends Server<pg.Client> implements Dialect {
  readonly kind = 'postgres';
  readonly types = { id: 'BIGSERIAL PRIMARY KEY', integer: 'BIGINT', name: 'TEXT', text: 'TEXT' };
  readonly tableOptions = '';

  /** A name that needs no quotes is folded as the server would, so queries need none either. */
  quote(name: string): string {
    return quoteWith('"', folded(name));
  }

  describe(table: string): Promise<ExistingColumn[]> {
    const sql = `SELECT attname AS name,
        CASE WHEN atttypid IN ('varchar'::regtype, 'bpchar'::regtype) AND atttypmod > 4 THEN atttypmod - 4 END AS width,
        EXISTS (SELECT 1 FROM pg_index WHERE indrelid = attrelid AND indkey[0] = attnum)::int AS indexed
      FROM pg_attribute WHERE attrelid = to_regclass($1) AND attnum > 0 AND NOT attisdropped`;
    return this.use(async (client) => (await client.query<ExistingColumn>(sql, [this.quote(table)])).rows);
  }

  async insert({ table, columns }: Target, rows: readonly Value[][], key?: string): Promise<number[]> {
    // COPY returns nothing, so the keys are drawn beforehand.
    const ids = key === undefined ? [] : await this.#drawIds(table, key, rows.length);
    const names = (key === undefined ? columns : [key, ...columns]).map((name) => this.quote(name));
    const lines = rows.map((row, at) => `${key === undefined ? '' : `${ids[at]}\t`}${row.map(copyText).join('\t')}\n`);
    await this.use((client) =>
      finished(client.query(copyFrom(`COPY ${this.quote(table)} (${names.join()}) FROM STDIN`)).end(lines.join(''))),
    );
    return ids;
  }

  isRefusal(error: unknown): boolean {
    return REFUSAL.test(String(codeOf(error)));
  }

  protected async dial(socket: Socket): Promise<pg.Client> {
    const client = new pg.Client({
      connectionString: this.url.href,
      fallback_application_name: 'penstock',
      stream: () => socket,
    });
    client.setTypeParser(pg.types.builtins.INT8, Number);
    client.on('error', () => socket.destroy());
    await client.connect();
    await client.query("SET client_encoding = 'UTF8'");
    return client;
  }

  protected async query(client: pg.Client, sql: string, parameters?: Value[]): Promise<Row[]> {
    const numbered = fillParameters(sql, (at) => `$${at + 1}`);
    return (await client.query<Row>(numbered, parameters)).rows;
  }

  /** Under a stricter isolation, the snapshot would be older than the lock. */
  protected begin(timeoutMs: number): Promise<void> {
    return this.run(`BEGIN ISOLATION LEVEL READ COMMITTED; SET CONSTRAINTS ALL IMMEDIATE;
      SET LOCAL statement_timeout = ${timeoutMs};
      SET LOCAL idle_in_transaction_session_timeout = '${SILENT_HOLDER_SECONDS}s';
      SELECT pg_advisory_xact_lock(${LOCK})`);
  }

  protected finish(verb: string): Promise<void> {
    return this.run(verb);
  }

  /** Logback's scripts give the key a default from a sequence that the column does not own. */
  async #drawIds(table: string, key: string, count: number): Promise<number[]> {
    const [source] = await this.select(
      `SELECT COALESCE(pg_get_expr(adbin, adrelid),
          'nextval(' || quote_literal(pg_get_serial_sequence(attrelid::regclass::text, attname)) || ')') AS next
        FROM pg_attribute LEFT JOIN pg_attrdef ON adrelid = attrelid AND adnum = attnum
        WHERE attrelid = to_regclass(?) AND attname = ?`,
      [this.quote(table), folded(key)],
    );
    if (!source?.next) throw new Error(`there is no table ${table} with a generated ${key}`);
    const drawn = await this.select(`SELECT ${source.next} AS id FROM generate_series(1, ${count})`);
    return drawn.map(({ id }) => Number(id));
  }
}

function folded(name: string): string {
  return /^[a-z_][\w$]*$/i.test(name) ? name.toLowerCase() : name;
}

function copyText(value: Value): string | number {
  if (typeof value !== 'string') return value ?? '\\N';
  // Few values need it, and a test costs far less than a replacement that finds nothing.
  if (!NEEDS_ESCAPE.test(value)) return value;
  return value.replace(/[\\\t\n\r]/g, (character) => COPY_ESCAPES[character] ?? character);
}
