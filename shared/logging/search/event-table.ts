import type { Row } from '../tables/dialect.ts';
import type { LogDatabase } from '../tables/open.ts';
import type { ColumnName, TableName } from '../tables/schema.ts';
import { conditionsOf, joined, type Condition } from './conditions.ts';
import { COLUMNS, foundIn, textOf, type FoundEvent, type FoundLog } from './found.ts';
import type { Kind, Query } from './query.ts';

/** Reads the events of one kind. Each statement stands alone, so no transaction holds back a sink. */
export class EventTable {
  readonly #db: LogDatabase;
  readonly #kind: Kind;
  readonly #table: TableName;

  constructor(db: LogDatabase, kind: Kind) {
    this.#db = db;
    this.#kind = kind;
    this.#table = kind === 'access' ? 'access_event' : 'logging_event';
  }

  /** Ids rise in the order of commits, so no event will appear below this one later. */
  async lastId(): Promise<number> {
    const db = this.#db;
    try {
      const [row] = await db.select(`SELECT MAX(${db.column('event_id')}) AS id FROM ${db.table(this.#table)}`);
      return Number(row?.id ?? 0);
    } catch (cause) {
      const name = db.names.tables[this.#table];
      if (!db.dialect.connected || (await db.dialect.describe(name)).length > 0) throw cause;
      throw new Error(`it has no table ${name}, which a log sink creates when it starts`, { cause });
    }
  }

  /** The latest first, or after a cursor the first stored first. One beyond the limit shows that there are more. */
  async find(query: Query, lastId: number): Promise<FoundEvent[]> {
    const db = this.#db;
    const id = `e.${db.column('event_id')}`;
    const bounds: Condition[] = [[`${id} <= ?`, lastId]];
    if (query.after) bounds.push([`${id} > ?`, query.after[this.#kind]]);
    const [where, ...values] = joined('AND', [...bounds, ...conditionsOf(db, this.#kind, query)]);
    const order = query.after ? id : `e.${db.column('timestmp')} DESC, ${id} DESC`;
    const rows = await db.select(
      `${this.#selection(this.#table, COLUMNS[this.#kind])} WHERE ${where} ORDER BY ${order} LIMIT ${query.limit + 1}`,
      values,
    );
    const events = rows.map((row) => foundIn(this.#kind, row));
    await this.#addChildren(events.filter((event) => event.kind === 'application'));
    return events;
  }

  async #addChildren(events: FoundLog[]): Promise<void> {
    if (events.length === 0) return;
    const byId = new Map(events.map((event) => [event.id, event]));
    const ids = [...byId.keys()];
    for (const row of await this.#children('logging_event_exception', 'i', 'trace_line', ids)) {
      byId.get(Number(row.event_id))?.stack.push(String(row.trace_line));
    }
    for (const row of await this.#children('logging_event_property', 'mapped_key', 'mapped_value', ids)) {
      const event = byId.get(Number(row.event_id));
      if (event) event.mdc[String(row.mapped_key)] = textOf(row.mapped_value);
    }
  }

  #children(table: TableName, key: ColumnName, value: ColumnName, ids: number[]): Promise<Row[]> {
    const db = this.#db;
    return db.select(
      `${this.#selection(table, ['event_id', key, value])}
        WHERE e.${db.column('event_id')} IN (${ids.map(() => '?').join()}) ORDER BY e.${db.column(key)}`,
      ids,
    );
  }

  /** Rows come with the standard names in lower case, whatever the columns are called and the database folds. */
  #selection(table: TableName, columns: ColumnName[]): string {
    const db = this.#db;
    const list = columns.map((name) => `e.${db.column(name)} AS ${db.dialect.quote(name.toLowerCase())}`);
    return `SELECT ${list.join()} FROM ${db.table(table)} e`;
  }
}
