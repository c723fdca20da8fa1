import { setTimeout as sleep } from 'node:timers/promises';
import { connect, type NatsConnection, type NodeConnectionOptions, type Subscription } from '@nats-io/transport-node';
import { finishesWithin } from '../async.ts';
import { messageOf } from '../errors.ts';
import { Component } from '../lifecycle/component.ts';
import { getLogger } from '../logging/logger.ts';
import { parseNatsUrl } from './nats-url.ts';

const log = getLogger('penstock.bus');

const REDIAL_MS = 250;
const FLUSH_ON_STOP_MS = 2000;

export interface BusOptions {
  /** `nats://[user:password@ | token@]host[:port]`; several are separated by commas. */
  url: string;
  /** How long start-up waits for the first connection. */
  connectTimeoutMs: number;
}

/** A member's connection to NATS. Once made, it is remade for ever; what is published while it is down is lost. */
export class Bus extends Component {
  readonly #options: BusOptions;
  readonly #clientName: string;
  #connection: NatsConnection | undefined;
  #connected = false;

  constructor(clientName: string, options: BusOptions) {
    super('bus');
    this.#clientName = clientName;
    this.#options = options;
  }

  get connection(): NatsConnection {
    if (!this.#connection) throw new Error('not connected to NATS yet');
    return this.#connection;
  }

  get connected(): boolean {
    return this.#connected;
  }

  /** The largest message that the server takes, headers included. */
  get maxPayload(): number {
    return this.#connection?.info?.max_payload ?? 1024 * 1024;
  }

  publish(subject: string, message: Uint8Array): void {
    if (this.#connected) this.connection.publish(subject, message);
  }

  /** A message that makes `receive` throw is reported and dropped. */
  subscribe(subject: string, receive: (message: Uint8Array) => void): Subscription {
    return this.connection.subscribe(subject, {
      callback: (error, message) => {
        try {
          if (error) throw error;
          receive(message.data);
        } catch (cause) {
          log.warn('dropped a message on {}: {}', subject, messageOf(cause));
        }
      },
    });
  }

  protected override async onStart(): Promise<void> {
    this.#connection = await this.#dial();
    this.#connected = true;
    void this.#watch(this.#connection);
  }

  protected override async onStop(): Promise<void> {
    const connection = this.#connection;
    if (!connection) return;
    const flushed = connection.flush().catch(() => undefined);
    if (this.#connected) await finishesWithin(FLUSH_ON_STOP_MS, flushed);
    this.#connected = false;
    await connection.close();
  }

  async #dial(): Promise<NatsConnection> {
    const address = parseNatsUrl(this.#options.url);
    const options: NodeConnectionOptions = {
      ...address,
      name: this.#clientName,
      maxReconnectAttempts: -1,
      reconnectTimeWait: REDIAL_MS,
      ignoreAuthErrorAbort: true,
      pingInterval: 5000,
      timeout: 3000,
      noAsyncTraces: true,
    };
    const where = address.servers.join(', ');
    const deadline = performance.now() + this.#options.connectTimeoutMs;
    for (let attempt = 0; ; attempt++) {
      try {
        return await connect(options);
      } catch (cause) {
        const refusedUs = cause instanceof Error && cause.name === 'AuthorizationError';
        if (refusedUs || performance.now() >= deadline) {
          throw new Error(`cannot connect to NATS at ${where}: ${messageOf(cause)}`, { cause });
        }
        if (attempt === 0 && deadline === Infinity) log.warn('waiting for NATS at {}: {}', where, messageOf(cause));
        await sleep(REDIAL_MS);
      }
    }
  }

  async #watch(connection: NatsConnection): Promise<void> {
    for await (const status of connection.status()) {
      if (status.type === 'disconnect' && this.#connected) {
        this.#connected = false;
        log.warn('lost the connection to NATS at {}', status.server);
      } else if (status.type === 'reconnect') {
        this.#connected = true;
        log.info('connected to NATS again at {}', status.server);
      }
    }
  }
}
