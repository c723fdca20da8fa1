import type { Socket } from 'node:net';
import { endsOf, type Ends } from './request-head.ts';

/** How long a client may take no bytes of an answer, or send none of a body that is being read. */
export const STALL_MS = 60_000;

/** One client's connection, on which requests may be pipelined. */
export class Connection {
  readonly ends: Ends;
  unanswered = 0;
  /** Counts also the answers that are given, and wait for their turn or for the client to read. */
  #unsent = 0;
  #waiter: { left: number; action: () => void } | undefined;
  /** The id of the request that came last. */
  #latest = 0;
  /** The id of the request whose answer closes the connection, once that is settled. */
  #closer: number | undefined;
  #taken = 0;
  #takenAt = 0;

  constructor(socket: Socket) {
    this.ends = endsOf(socket);
  }

  /** Notes a request, and returns whether its answer can still be sent. */
  admit(id: number, draining: boolean): boolean {
    this.unanswered++;
    this.#unsent++;
    this.#latest = id;
    return !draining || this.closesAfter(id);
  }

  /** Notes that an answer has left, or never will. */
  sent(): void {
    if (--this.#unsent === this.#waiter?.left) this.#waiter.action();
  }

  /** For the refusal that ends it: calls `action` once only the last `left` answers are unsent. */
  whenSent(left: number, action: () => void): void {
    if (this.#unsent <= left) action();
    else this.#waiter = { left, action };
  }

  /** While draining. Only the last of a pipeline closes the connection, or the answers behind it would be lost. */
  closesAfter(id: number): boolean {
    if (id === this.#latest) this.#closer ??= id;
    return id === this.#closer;
  }

  /** Whether bytes have waited for `STALL_MS` without the client's taking any. It must be asked regularly. */
  hasStalled({ bytesWritten, writableLength }: Socket, now: number): boolean {
    const taken = writableLength === 0 ? -1 : bytesWritten - writableLength;
    if (taken < 0 || taken !== this.#taken || this.#takenAt === 0) this.#takenAt = now;
    this.#taken = taken;
    return now - this.#takenAt >= STALL_MS;
  }
}

/** The open connections. node:http has no time-out for an answer that nobody reads. */
export class Connections {
  readonly #open = new Map<Socket, Connection>();

  get anyUnsent(): boolean {
    return [...this.#open.keys()].some(({ writableLength }) => writableLength > 0);
  }

  add(socket: Socket): Connection {
    const connection = new Connection(socket);
    this.#open.set(socket, connection);
    socket.on('close', () => this.#open.delete(socket));
    return connection;
  }

  of(socket: Socket): Connection {
    return this.#open.get(socket) ?? new Connection(socket);
  }

  cutOffStalled(now = performance.now()): void {
    for (const [socket, connection] of this.#open) if (connection.hasStalled(socket, now)) socket.destroy();
  }

  /** node:http does not count a connection as idle before its first request. */
  closeUnused(): void {
    for (const socket of this.#open.keys()) if (socket.bytesRead === 0) socket.destroy();
  }
}
