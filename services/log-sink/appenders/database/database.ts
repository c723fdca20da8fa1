import { messageOf } from '../../../../shared/errors.ts';
import type { Batch } from '../../../../shared/logging/batch.ts';
import type { Appender } from '../appender.ts';
import type { Dialect } from './dialect.ts';
import { Ledger } from './ledger.ts';
import { migrate } from './migrations.ts';
import { ACCESS_EVENT, accessRows, LOGGING_EVENT, logRows, type Rows } from './rows.ts';

/** Writes each batch exactly once, into logback's tables. */
export class DatabaseAppender implements Appender {
  readonly #db: Dialect;
  readonly #ledger: Ledger;
  readonly #insertHeaders: boolean;

  constructor(name: string, db: Dialect, { insertHeaders }: { insertHeaders: boolean }) {
    this.#db = db;
    this.#ledger = new Ledger(db, name);
    this.#insertHeaders = insertHeaders;
  }

  async open(): Promise<void> {
    try {
      await this.#db.connect();
      await migrate(this.#db);
    } catch (cause) {
      throw new Error(`cannot open the log database ${this.#db.label}: ${messageOf(cause)}`, { cause });
    }
  }

  append(batches: readonly Batch[]): Promise<void> {
    return this.#db.transaction(async () => {
      for (const { access, logs } of await this.#ledger.admit(batches)) {
        if (access.length > 0) {
          const firstId = await this.#db.reserveIds(ACCESS_EVENT, access.length);
          await this.#insert(accessRows(access, firstId, this.#insertHeaders));
        }
        if (logs.length > 0) await this.#insert(logRows(logs, await this.#db.reserveIds(LOGGING_EVENT, logs.length)));
      }
    });
  }

  close(): Promise<void> {
    return this.#db.close();
  }

  async #insert(rows: Rows): Promise<void> {
    for (const [table, values] of rows) if (values.length > 0) await this.#db.insert(table, values);
  }
}
