import { createSocket, type Socket } from 'node:dgram';
import { once } from 'node:events';
import { isIPv6 } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Link } from './tcp-link.ts';

/** A pause after so many datagrams lets the receiver empty its buffer, and a refusal come back. */
const BURST = 32;
const PAUSE_MS = 2;

/** One datagram for each message. The socket is connected, so it hears when nothing listens at the port. */
export class UdpLink implements Link {
  readonly #host: string;
  readonly #port: number;
  #socket: Socket | undefined;
  #failure: Error | undefined;

  constructor({ host, port }: { host: string; port: number }) {
    this.#host = host;
    this.#port = port;
  }

  async send(messages: readonly Buffer[]): Promise<void> {
    try {
      const socket = this.#socket ?? (await this.#connect());
      for (let at = 0; at < messages.length; at += BURST) {
        for (const message of messages.slice(at, at + BURST)) {
          socket.send(message, (error) => (this.#failure ??= error ?? undefined));
        }
        await sleep(PAUSE_MS);
        // Timers run before sockets are read, so on a busy thread the refusal is still to be seen.
        await new Promise(setImmediate);
        if (this.#failure) throw this.#failure;
      }
    } catch (error) {
      // The next socket looks the host up again.
      this.close();
      throw error;
    }
  }

  close(): void {
    this.#socket?.close();
    this.#socket = undefined;
  }

  async #connect(): Promise<Socket> {
    const socket = createSocket(isIPv6(this.#host) ? 'udp6' : 'udp4');
    this.#socket = socket;
    socket.on('error', (error) => (this.#failure ??= error));
    socket.connect(this.#port, this.#host);
    await once(socket, 'connect');
    this.#failure = undefined;
    return socket;
  }
}
