import { Socket } from 'node:net';
import { finishesWithin } from '../../async.ts';
import { codeOf, toError } from '../../errors.ts';
import { MASK } from '../secrets.ts';
import type { Row, Value } from './dialect.ts';

export interface Timeouts {
  connectMs: number;
  statementMs: number;
}

const TIMEOUTS: Timeouts = { connectMs: 5000, statementMs: 30_000 };
/** Indexing a large table that logback filled takes a while. */
const PATIENT_MS = 3600_000;
const GOODBYE_MS = 500;
/** The server ends a session that holds the sinks' lock and is silent for this long, so that the other sinks go on. */
export const SILENT_HOLDER_SECONDS = 20;

/** What the dialects of database servers share: one connection, deadlines, and errors that hold no password. */
export abstract class Server<Client extends { end(): Promise<void> }> {
  readonly label: string;
  protected readonly url: URL;
  readonly #timeouts: Timeouts;
  #session: { socket: Socket; client?: Client } | undefined;
  #statementMs: number;

  constructor(url: URL, timeouts = TIMEOUTS) {
    this.url = url;
    this.label = `${url.protocol}//${url.host}${url.pathname}`;
    this.#timeouts = timeouts;
    this.#statementMs = timeouts.statementMs;
  }

  /** The socket is not connected yet. Destroying it is the one sure way to end whatever a driver waits for. */
  protected abstract dial(socket: Socket): Promise<Client>;
  protected abstract query(client: Client, sql: string, parameters?: Value[]): Promise<Row[]>;
  /** Starts a transaction, and takes the lock that all sinks share. */
  protected abstract begin(timeoutMs: number): Promise<void>;
  protected abstract finish(verb: 'COMMIT' | 'ROLLBACK'): Promise<void>;

  get connected(): boolean {
    return this.#session?.client !== undefined && this.#session.socket.writable;
  }

  async connect(): Promise<void> {
    this.#session?.socket.destroy();
    const socket = new Socket().setNoDelay().setKeepAlive(true, 10_000);
    const session = (this.#session = { socket });
    try {
      Object.assign(session, { client: await this.#guard(socket, this.#timeouts.connectMs, this.dial(socket)) });
    } catch (error) {
      socket.destroy();
      throw error;
    }
  }

  async close(): Promise<void> {
    const session = this.#session;
    const goodbye = this.connected ? session?.client?.end() : undefined;
    this.#session = undefined;
    if (goodbye) await finishesWithin(GOODBYE_MS, goodbye).catch(() => false);
    session?.socket.destroy();
  }

  async transaction<T>(work: () => Promise<T>, { patient } = { patient: false }): Promise<T> {
    if (patient) this.#statementMs = PATIENT_MS;
    try {
      await this.begin(this.#statementMs);
      const result = await work();
      await this.finish('COMMIT');
      return result;
    } catch (error) {
      await this.finish('ROLLBACK').catch(() => this.#session?.socket.destroy());
      throw error;
    } finally {
      this.#statementMs = this.#timeouts.statementMs;
    }
  }

  async run(sql: string, parameters?: Value[]): Promise<void> {
    await this.select(sql, parameters);
  }

  select(sql: string, parameters?: Value[]): Promise<Row[]> {
    return this.use((client) => this.query(client, sql, parameters));
  }

  protected async use<T>(work: (client: Client) => Promise<T>): Promise<T> {
    const session = this.#session;
    if (!session?.client || !this.connected) throw new Error(`the connection to ${this.label} is lost`);
    return this.#guard(session.socket, this.#statementMs, work(session.client));
  }

  async #guard<T>(socket: Socket, ms: number, work: Promise<T>): Promise<T> {
    try {
      if (await finishesWithin(ms, work)) return await work;
    } catch (thrown) {
      throw this.#withoutSecrets(toError(thrown));
    }
    socket.destroy();
    throw new Error(`${this.label} gave no answer within ${ms} ms`);
  }

  /** A new error, as a driver's may carry its settings or the whole statement. */
  #withoutSecrets(error: Error): Error {
    // A host with several addresses fails with a code and no message.
    let message = error.message || String(codeOf(error));
    const { password, searchParams } = this.url;
    for (const secret of [password, decodeURIComponent(password), searchParams.get('password')]) {
      if (secret) message = message.replaceAll(secret, MASK);
    }
    return Object.assign(new Error(message), {
      code: 'sqlState' in error ? error.sqlState : codeOf(error),
      errno: 'errno' in error ? error.errno : undefined,
    });
  }
}
