import { createHash } from 'node:crypto';
import type { ExistingColumn } from '../../../../shared/logging/tables/dialect.ts';
import { MAX_NAME_BYTES } from '../../../../shared/logging/tables/names.ts';
import type { LogDatabase } from '../../../../shared/logging/tables/open.ts';
import { CHILD_TABLES, columnsOf, EVENT_TABLES, TABLES } from '../../../../shared/logging/tables/schema.ts';
import type { ColumnName, ColumnType, EventTableName, TableName } from '../../../../shared/logging/tables/schema.ts';

/** New tables and columns need no new version. One that earlier releases cannot write to does. */
const VERSION = 1;

/** For each table, the columns that hold only so many characters. */
export type Widths = Map<TableName, Map<ColumnName, number>>;

/**
 * Adds the tables, columns and indexes that are missing, whether an earlier release or logback's scripts made the rest.
 * MySQL commits each change by itself, so every step looks first, and a run that was cut short can be repeated.
 */
export function migrate(db: LogDatabase): Promise<Widths> {
  const work = async (): Promise<Widths> => {
    await ensureVersion(db);
    const widths: Widths = new Map();
    for (const parent of EVENT_TABLES) {
      widths.set(parent, await ensureTable(db, parent));
      for (const child of CHILD_TABLES[parent]) widths.set(child, await ensureTable(db, child, parent));
    }
    await ensureBookkeeping(db);
    return widths;
  };
  return db.dialect.transaction(work, { patient: true });
}

async function ensureVersion(db: LogDatabase): Promise<void> {
  const { dialect } = db;
  await createIfMissing(db, db.names.tables.penstock_schema, [`version ${dialect.types.integer} NOT NULL PRIMARY KEY`]);
  const [row] = await dialect.select(`SELECT MAX(version) AS version FROM ${db.table('penstock_schema')}`);
  const version = Number(row?.version ?? 0);
  if (version > VERSION) {
    throw new Error(
      `its schema is version ${version}, and this release knows only up to ${VERSION}: ` +
        'upgrade Penstock, or use another database',
    );
  }
  if (version < VERSION) await dialect.run(`INSERT INTO ${db.table('penstock_schema')} (version) VALUES (${VERSION})`);
}

async function ensureTable(
  db: LogDatabase,
  table: TableName,
  parent?: EventTableName,
): Promise<Map<ColumnName, number>> {
  const { dialect, names } = db;
  const types: Partial<Record<ColumnName, ColumnType>> = TABLES[table];
  const define = (column: ColumnName): string => `${db.column(column)} ${dialect.types[types[column] ?? 'text']}`;
  const columns = columnsOf(table);
  const keys = parent ? childKeys(db, table, parent) : [];
  const existing = await createIfMissing(db, names.tables[table], [...columns.map(define), ...keys]);
  const find = (column: ColumnName): ExistingColumn | undefined =>
    existing.find(({ name }) => name.toLowerCase() === names.columns[column].toLowerCase());

  const widths = new Map<ColumnName, number>();
  const firstOfOurs = parent ? columns.length : columns.indexOf('event_id') + 1;
  const lacking = columns.slice(0, firstOfOurs).find((column) => !find(column));
  if (lacking) {
    throw new Error(`the table ${names.tables[table]} has no column ${names.columns[lacking]}: is it a log table?`);
  }
  for (const column of columns) {
    const found = find(column);
    if (!found) await dialect.run(`ALTER TABLE ${db.table(table)} ADD COLUMN ${define(column)}`);
    else if (found.width) widths.set(column, found.width);
  }
  if (!parent && !find('timestmp')?.indexed) {
    const index = dialect.quote(indexName(names.tables[table]));
    await dialect.run(`CREATE INDEX ${index} ON ${db.table(table)} (${db.column('timestmp')})`);
  }
  return widths;
}

function childKeys(db: LogDatabase, table: TableName, parent: EventTableName): string[] {
  const id = db.column('event_id');
  const key = columnsOf(table).slice(0, 2);
  return [
    `PRIMARY KEY (${key.map((column) => db.column(column)).join()})`,
    `FOREIGN KEY (${id}) REFERENCES ${db.table(parent)} (${id}) ON DELETE CASCADE`,
  ];
}

function indexName(table: string): string {
  const name = `${table}_timestmp`;
  if (Buffer.byteLength(name) <= MAX_NAME_BYTES) return name;
  return `timestmp_${createHash('sha256').update(table).digest('hex').slice(0, 16)}`;
}

async function ensureBookkeeping(db: LogDatabase): Promise<void> {
  const { id, integer, name, text } = db.dialect.types;
  await createIfMissing(db, db.names.tables.penstock_batch, [
    `appender ${name} NOT NULL, source ${name} NOT NULL, sequences ${text} NOT NULL, updated_at ${integer} NOT NULL`,
    'PRIMARY KEY (appender, source)',
  ]);
  await createIfMissing(db, db.names.tables.penstock_rejected, [
    `id ${id}, timestmp ${integer} NOT NULL, appender ${name} NOT NULL, event_table ${name} NOT NULL`,
    `reason ${text} NOT NULL, event ${text} NOT NULL`,
  ]);
}

/** Unlike IF NOT EXISTS, this needs no right to create tables once they are there. */
async function createIfMissing({ dialect }: LogDatabase, table: string, parts: string[]): Promise<ExistingColumn[]> {
  const existing = await dialect.describe(table);
  if (existing.length > 0) return existing;
  await dialect.run(`CREATE TABLE ${dialect.quote(table)} (${parts.join(', ')}) ${dialect.tableOptions}`);
  return dialect.describe(table);
}
