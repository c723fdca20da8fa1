import { once } from 'node:events';
import { connect, type Socket } from 'node:net';

const CONNECT_TIMEOUT_MS = 5000;
const KEEP_ALIVE_MS = 10_000;
const RESEND_AFTER_MS = 500;
/** A receiver that closes in good order has read all but what crossed its goodbye. */
const CROSSING_MS = 100;
/** After a reset, whatever the two kernels held is in doubt. */
const DOUBT_MS = 30_000;
const MAX_DOUBT_BYTES = 8 * 1024 * 1024;

/** Where an appender's messages go. `send` rejects while the destination is down. */
export interface Link {
  send(messages: readonly Buffer[]): Promise<void>;
  close(): void;
}

/**
 * A connection that is made when needed. TCP does not say what the receiver has read, so the last writes to a
 * connection that is lost are repeated on the next.
 */
export class TcpLink implements Link {
  readonly #address: { host: string; port: number };
  #socket: Socket | undefined;
  #recent: { bytes: Buffer; at: number }[] = [];
  #owed: Buffer[] = [];
  #lastSend: Promise<unknown> = Promise.resolve();
  #resending: NodeJS.Timeout | undefined;
  #closed = false;

  constructor({ host, port }: { host: string; port: number }) {
    this.#address = { host, port };
  }

  send(messages: readonly Buffer[]): Promise<void> {
    const sent = this.#lastSend.then(() => this.#write(messages));
    this.#lastSend = sent.catch(() => this.#resendSoon());
    return sent;
  }

  close(): void {
    this.#closed = true;
    clearTimeout(this.#resending);
    this.#socket?.destroy();
  }

  async #write(messages: readonly Buffer[]): Promise<void> {
    if (this.#closed) throw new Error('the appender is closed');
    const socket = this.#socket ?? (await this.#connect());
    const owed = [...this.#owed];
    const bytes = Buffer.concat(messages);
    await new Promise<void>((resolve, reject) => {
      socket.write(Buffer.concat([...owed, bytes]), (error) => {
        if (error ?? socket.destroyed) {
          reject(error ?? new Error('the connection was lost'));
          return;
        }
        this.#owed = [];
        this.#remember([...owed, bytes]);
        resolve();
      });
    });
  }

  async #connect(): Promise<Socket> {
    const socket = connect({ ...this.#address, keepAlive: true, keepAliveInitialDelay: KEEP_ALIVE_MS });
    this.#socket = socket;
    socket.on('error', () => this.#lose(socket, 0));
    socket.on('end', () => this.#lose(socket, performance.now() - CROSSING_MS));
    // The end of a connection shows only to one who reads it.
    socket.resume();
    socket.setTimeout(CONNECT_TIMEOUT_MS, () => socket.destroy(new Error('no answer')));
    try {
      await once(socket, 'connect');
    } catch (cause) {
      // A name with several addresses fails with an AggregateError, which has a code and no message.
      const { code, message } = cause as NodeJS.ErrnoException;
      throw new Error(`cannot connect to ${this.#address.host}:${this.#address.port}: ${code ?? message}`, { cause });
    }
    return socket.setTimeout(0);
  }

  #remember(writes: Buffer[]): void {
    const at = performance.now();
    const all = [...this.#recent, ...writes.map((bytes) => ({ bytes, at }))];
    let total = 0;
    const stale = all.findLastIndex(
      (write) => (total += write.bytes.length) > MAX_DOUBT_BYTES || at - write.at > DOUBT_MS,
    );
    this.#recent = all.slice(stale + 1);
  }

  #lose(socket: Socket, doubtfulSince: number): void {
    if (this.#socket !== socket) return;
    this.#socket = undefined;
    socket.destroy();
    for (const { bytes, at } of this.#recent.splice(0)) if (at >= doubtfulSince) this.#owed.push(bytes);
    this.#resendSoon();
  }

  /** What is owed must not wait for another event. */
  #resendSoon(): void {
    clearTimeout(this.#resending);
    if (this.#closed || this.#owed.length === 0) return;
    this.#resending = setTimeout(() => void this.send([]).catch(() => undefined), RESEND_AFTER_MS);
  }
}
