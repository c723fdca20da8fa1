import type { LogDatabase } from '../../../../shared/logging/tables/open.ts';
import { CHILD_TABLES, EVENT_TABLES } from '../../../../shared/logging/tables/schema.ts';

/** Removes at most `limit` events of each kind from before `cutoff`. Resolves to whether more may be left. */
export function removeOldEvents(db: LogDatabase, cutoff: number, limit: number): Promise<boolean> {
  const { dialect } = db;
  /** Children come first: logback's foreign keys do not cascade. */
  const remove = async (table: string, children: string[], id: string, time: string): Promise<boolean> => {
    const old = await dialect.select(`SELECT ${id} AS id FROM ${table} WHERE ${time} <= ? ORDER BY ${time} LIMIT ?`, [
      cutoff,
      limit,
    ]);
    if (old.length === 0) return false;
    const ids = old.map((row) => Number(row.id)).join();
    for (const each of [...children, table]) await dialect.run(`DELETE FROM ${each} WHERE ${id} IN (${ids})`);
    return old.length === limit;
  };
  return dialect.transaction(async () => {
    let more = await remove(db.table('penstock_rejected'), [], 'id', 'timestmp');
    for (const table of EVENT_TABLES) {
      const children = CHILD_TABLES[table].map((child) => db.table(child));
      if (await remove(db.table(table), children, db.column('event_id'), db.column('timestmp'))) more = true;
    }
    return more;
  });
}
