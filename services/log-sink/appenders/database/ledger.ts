import type { Batch } from '../../../../shared/logging/batch.ts';
import { STREAM_MAX_AGE_MS } from '../../../../shared/logging/stream.ts';
import type { Dialect } from '../../../../shared/logging/tables/dialect.ts';
import type { LogDatabase } from '../../../../shared/logging/tables/open.ts';
import { storable } from './rows.ts';
import { SequenceSet } from './sequence-set.ts';

/** Well beyond the time for which the stream could deliver a batch again. */
const REMEMBER_MS = 4 * STREAM_MAX_AGE_MS;
const PRUNE_EVERY_MS = 3600 * 1000;

/** Which batches an appender has written: one row for each source, changed in the transaction that writes them. */
export class Ledger {
  readonly #db: Dialect;
  readonly #table: string;
  readonly #appender: string;
  #prunedAt = -Infinity;

  constructor(db: LogDatabase, appender: string) {
    this.#db = db.dialect;
    this.#table = db.table('penstock_batch');
    this.#appender = appender;
  }

  /** Records the batches, and returns those that were not recorded before. */
  async admit(batches: readonly Batch[]): Promise<Batch[]> {
    const fresh = new Set<Batch>();
    const now = Date.now();
    for (const source of new Set(batches.map((batch) => batch.source))) {
      const key = [this.#appender, storable(source)];
      const [row] = await this.#db.select(
        `SELECT sequences FROM ${this.#table} WHERE appender = ? AND source = ?`,
        key,
      );
      const stored = row?.sequences;
      const known = typeof stored === 'string';
      const written = new SequenceSet(known ? stored : '');
      for (const batch of batches) if (batch.source === source && written.add(batch.sequence)) fresh.add(batch);
      await this.#db.run(
        known
          ? `UPDATE ${this.#table} SET sequences = ?, updated_at = ? WHERE appender = ? AND source = ?`
          : `INSERT INTO ${this.#table} (sequences, updated_at, appender, source) VALUES (?, ?, ?, ?)`,
        [written.toString(), now, ...key],
      );
    }
    if (now - this.#prunedAt >= PRUNE_EVERY_MS) {
      await this.#db.run(`DELETE FROM ${this.#table} WHERE updated_at < ?`, [now - REMEMBER_MS]);
      this.#prunedAt = now;
    }
    return batches.filter((batch) => fresh.delete(batch));
  }
}
