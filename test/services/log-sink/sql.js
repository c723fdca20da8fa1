import Database from 'libsql';

export function select(file, sql) {
  const db = new Database(file, { timeout: 5000 });
  try {
    return db.prepare(sql).all();
  } finally {
    db.close();
  }
}

export const countRows = (file, table = 'access_event') => select(file, `SELECT COUNT(*) AS n FROM ${table}`)[0].n;
