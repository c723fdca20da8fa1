import { locateLogDatabase } from '#shared/logging/tables/open.js';
import { TABLES } from '#shared/logging/tables/schema.js';

export const NOON = Date.parse('2026-03-01T12:00Z');

/** Creates the log tables, and gives functions that add rows to them by the standard names. */
export async function logTables(t, folder, location = {}) {
  const db = await locateLogDatabase(location, { config: folder, data: folder });
  const { dialect, names } = db;
  t.teardown(() => db.close());
  await dialect.connect();
  for (const [table, columns] of Object.entries(TABLES)) {
    const list = Object.entries(columns).map(([name, type]) => `${db.column(name)} ${dialect.types[type]}`);
    await dialect.run(`CREATE TABLE ${db.table(table)} (${list.join()}) ${dialect.tableOptions}`);
  }
  const insert = (table, rows) =>
    dialect.insert(
      { table: names.tables[table], columns: Object.keys(rows[0]).map((name) => names.columns[name]) },
      rows.map(Object.values),
    );
  const request = (path, row) => ({
    timestmp: NOON,
    requestURI: path.split('?')[0],
    requestURL: `GET ${path} HTTP/1.1`,
    status: 200,
    ...row,
  });
  return {
    db,
    insert,
    access: (paths, row) =>
      insert(
        'access_event',
        [paths].flat().map((path) => request(path, row)),
      ),
    log: (message, row) =>
      insert('logging_event', [
        { timestmp: NOON, formatted_message: message, level_string: 'INFO', logger_name: 'shop', ...row },
      ]),
  };
}
