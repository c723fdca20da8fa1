import { messageOf } from '../../../../shared/errors.ts';
import type { Value } from '../../../../shared/logging/tables/dialect.ts';
import type { LogDatabase } from '../../../../shared/logging/tables/open.ts';
import { columnsOf, type ColumnName, type TableName } from '../../../../shared/logging/tables/schema.ts';
import { clip } from '../../../../shared/logging/text.ts';
import type { Widths } from './migrations.ts';
import { storable, UNKNOWN_LINE, type Mapping } from './rows.ts';

const MAX_REASON = 1024;

/** Turns events into rows, within a transaction that its caller has begun. */
export class Writer {
  readonly #db: LogDatabase;
  readonly #appender: string;
  readonly #widths: Widths;

  constructor(db: LogDatabase, appender: string, widths: Widths) {
    this.#db = db;
    this.#appender = appender;
    this.#widths = widths;
  }

  async write<Event>(mapping: Mapping<Event>, events: readonly Event[]): Promise<void> {
    const { table } = mapping;
    const children = childRows(mapping, events);
    const columns = columnsOf(table).filter((column) => column !== 'event_id');
    const key = children.length > 0 ? this.#db.names.columns.event_id : undefined;
    const ids = await this.#insert(table, columns, events.map(mapping.row), key);
    for (const [child, rowsByEvent] of children) {
      const rows = rowsByEvent.flatMap((own, at) => own.map((row) => [ids[at] ?? null, ...row]));
      await this.#insert(child, columnsOf(child), rows);
    }
  }

  /** Finds, by halving, the events that the database refuses, and sets them aside. Returns the reason for each. */
  async sift<Event>(mapping: Mapping<Event>, events: readonly Event[]): Promise<string[]> {
    const refusal = await this.#attempt(() => this.write(mapping, events));
    if (refusal === undefined) return [];
    if (events.length > 1) {
      const half = events.length >> 1;
      return [...(await this.sift(mapping, events.slice(0, half))), ...(await this.sift(mapping, events.slice(half)))];
    }
    await this.#db.dialect.run(
      `INSERT INTO ${this.#db.table('penstock_rejected')} (timestmp, appender, event_table, reason, event)
        VALUES (?, ?, ?, ?, ?)`,
      [Date.now(), this.#appender, this.#db.names.tables[mapping.table], refusal, asJson(mapping, events)],
    );
    return [refusal];
  }

  /** Undoes `work` if it is refused, and says why. */
  async #attempt(work: () => Promise<void>): Promise<string | undefined> {
    const { dialect } = this.#db;
    let refusal: string | undefined;
    await dialect.run('SAVEPOINT attempt');
    try {
      await work();
    } catch (error) {
      if (!dialect.isRefusal(error)) throw error;
      refusal = clip(storable(messageOf(error)), MAX_REASON);
      await dialect.run('ROLLBACK TO SAVEPOINT attempt');
    }
    await dialect.run('RELEASE SAVEPOINT attempt');
    return refusal;
  }

  #insert(table: TableName, columns: ColumnName[], rows: Value[][], key?: string): Promise<number[]> {
    const { dialect, names } = this.#db;
    for (const [column, width] of this.#widths.get(table) ?? []) {
      const at = columns.indexOf(column);
      for (const row of rows) {
        const value = row[at];
        if (typeof value !== 'string' || value.length <= width) continue;
        row[at] = column === 'caller_line' ? UNKNOWN_LINE : clip(value, width);
      }
    }
    const target = { table: names.tables[table], columns: columns.map((column) => names.columns[column]) };
    return dialect.insert(target, rows, key);
  }
}

/** For each child table that gets any, the rows of each event. */
function childRows<Event>({ children }: Mapping<Event>, events: readonly Event[]): [TableName, Value[][][]][] {
  return Object.entries(children)
    .map(([table, rowsOf]): [TableName, Value[][][]] => [table as TableName, events.map(rowsOf)])
    .filter(([, rowsByEvent]) => rowsByEvent.some((rows) => rows.length > 0));
}

/**
 * The rows by table, and not the event, which may hold what this appender must not store. It is ASCII, as the
 * database's character set may be the reason for the refusal.
 */
function asJson<Event>(mapping: Mapping<Event>, events: readonly Event[]): string {
  const named = (table: TableName, rows: Value[][]): [TableName, object[]] => {
    const columns = columnsOf(table).filter((column) => column !== 'event_id');
    return [table, rows.map((row) => Object.fromEntries(columns.map((column, at) => [column, row[at]])))];
  };
  const children = childRows(mapping, events).map(([table, rowsByEvent]) => named(table, rowsByEvent.flat()));
  return JSON.stringify(Object.fromEntries([named(mapping.table, events.map(mapping.row)), ...children])).replace(
    /[\u0080-\uffff]/g,
    (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}
