import { finishesWithin, oneAtATime } from '../../../../shared/async.ts';
import { messageOf } from '../../../../shared/errors.ts';
import type { AccessRecord } from '../../../../shared/logging/access-record.ts';
import type { DatabaseSettings } from '../../../../shared/logging/appender-settings/database.ts';
import type { Batch } from '../../../../shared/logging/batch.ts';
import { getStdoutLogger } from '../../../../shared/logging/logger.ts';
import { locateLogDatabase, type Folders, type LogDatabase } from '../../../../shared/logging/tables/open.ts';
import type { Appender } from '../appender.ts';
import { Ledger } from './ledger.ts';
import { migrate } from './migrations.ts';
import { removeOldEvents } from './retention.ts';
import { accessMapping, LOG_MAPPING, type Mapping } from './rows.ts';
import { Writer } from './writer.ts';

/** Were a report an event, it could be refused in its turn. */
const stdout = getStdoutLogger('penstock.sink');

/** How long start-up waits for a server. */
const OPEN_WAIT_MS = 2000;
const SWEEP_ROWS = { least: 500, most: 10_000 };
const SWEEP_PAUSE_MS = { busy: 5, least: 250, most: 60_000 };
/** A moment's wait for a lock is not worth a report. */
const SWEEP_FAILURES_TO_REPORT = 3;

type Options = Pick<DatabaseSettings, 'insertHeaders' | 'maxHistory'>;

export function createDatabaseAppender(name: string, settings: DatabaseSettings, folders: Folders): Appender {
  let appender: DatabaseAppender | undefined;
  return {
    async open() {
      appender = new DatabaseAppender(name, await locateLogDatabase(settings, folders), settings);
      await appender.open();
    },
    append: (batches) => appender?.append(batches) ?? Promise.reject(new Error(`appender ${name} is not open`)),
    close: async () => appender?.close(),
  };
}

/** Writes each batch exactly once, into logback's tables. */
class DatabaseAppender implements Appender {
  readonly #name: string;
  readonly #db: LogDatabase;
  readonly #ledger: Ledger;
  readonly #accessMapping: Mapping<AccessRecord>;
  readonly #maxHistory: number | undefined;
  readonly #queue = oneAtATime();
  /** Set once the schema has been checked on the present connection. */
  #writer: Writer | undefined;
  #sweepTimer: NodeJS.Timeout | undefined;
  #writtenSinceSweep = 0;
  #closed = false;

  constructor(name: string, db: LogDatabase, { insertHeaders, maxHistory }: Options) {
    this.#name = name;
    this.#db = db;
    this.#ledger = new Ledger(db, name);
    this.#accessMapping = accessMapping(insertHeaders);
    this.#maxHistory = maxHistory;
  }

  /** A file that cannot be opened is a mistake. A server may just be down, which must not hold back the others. */
  async open(): Promise<void> {
    const ready = this.#inTurn(() => Promise.resolve());
    if (this.#db.dialect.kind === 'sqlite') await ready;
    else {
      const report = (error: unknown): void => {
        if (!this.#closed) stdout.error('appender {} will try again: {}', this.#name, messageOf(error));
      };
      await finishesWithin(OPEN_WAIT_MS, ready.catch(report));
    }
    if (this.#maxHistory !== undefined) void this.#sweep(this.#maxHistory, 0);
  }

  append(batches: readonly Batch[]): Promise<void> {
    return this.#inTurn(async (writer) => {
      try {
        await this.#commit(batches, (mapping, events) => writer.write(mapping, events));
      } catch (error) {
        if (!this.#db.dialect.isRefusal(error)) throw error;
        await this.#commitAllButRefused(batches, writer);
      }
    });
  }

  async close(): Promise<void> {
    this.#closed = true;
    clearTimeout(this.#sweepTimer);
    await this.#db.close();
    // A turn that was connecting has a connection to close too.
    await this.#queue(() => this.#db.close());
  }

  #commit(
    batches: readonly Batch[],
    write: <Event>(mapping: Mapping<Event>, events: Event[]) => Promise<void>,
  ): Promise<void> {
    return this.#db.dialect.transaction(async () => {
      const fresh = await this.#ledger.admit(batches);
      const access = fresh.flatMap((batch) => batch.access);
      const logs = fresh.flatMap((batch) => batch.logs);
      if (access.length > 0) await write(this.#accessMapping, access);
      if (logs.length > 0) await write(LOG_MAPPING, logs);
      this.#writtenSinceSweep += access.length + logs.length;
    });
  }

  async #commitAllButRefused(batches: readonly Batch[], writer: Writer): Promise<void> {
    let reasons: string[] = [];
    await this.#commit(batches, async (mapping, events) => {
      reasons = reasons.concat(await writer.sift(mapping, events));
    });
    if (reasons.length === 0) return;
    const table = this.#db.names.tables.penstock_rejected;
    stdout.error('appender {} set aside {} refused event(s) in {}: {}', this.#name, reasons.length, table, reasons[0]);
  }

  /** One step. It grows with what was written since the last, so that removal keeps up with any rate. */
  async #sweep(maxHistory: number, failures: number): Promise<void> {
    let pause = Math.min(Math.max(maxHistory / 10, SWEEP_PAUSE_MS.least), SWEEP_PAUSE_MS.most);
    const limit = Math.min(SWEEP_ROWS.least + this.#writtenSinceSweep, SWEEP_ROWS.most);
    this.#writtenSinceSweep = 0;
    try {
      const more = await this.#inTurn(() => removeOldEvents(this.#db, Math.round(Date.now() - maxHistory), limit));
      if (more) pause = SWEEP_PAUSE_MS.busy;
      failures = 0;
    } catch (error) {
      if (++failures === SWEEP_FAILURES_TO_REPORT) {
        stdout.warn('appender {} cannot remove old events: {}', this.#name, messageOf(error));
      }
      pause = Math.min(pause, failures * SWEEP_PAUSE_MS.least);
    }
    if (!this.#closed) this.#sweepTimer = setTimeout(() => void this.#sweep(maxHistory, failures), pause).unref();
  }

  /** Writing and sweeping take turns on the one connection. */
  #inTurn<T>(work: (writer: Writer) => Promise<T>): Promise<T> {
    return this.#queue(async () => work(await this.#connect()));
  }

  async #connect(): Promise<Writer> {
    const { dialect } = this.#db;
    if (this.#closed) throw new Error(`appender ${this.#name} is closed`);
    try {
      if (!dialect.connected) {
        this.#writer = undefined;
        await dialect.connect();
      }
      return (this.#writer ??= new Writer(this.#db, this.#name, await migrate(this.#db)));
    } catch (cause) {
      throw this.#db.cannotOpen(cause);
    }
  }
}
