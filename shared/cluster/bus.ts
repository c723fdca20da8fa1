import { setTimeout as sleep } from 'node:timers/promises';
import { connect, type NatsConnection, type NodeConnectionOptions, type Subscription } from '@nats-io/transport-node';
import { finishesWithin } from '../async.ts';
import { codeOf, messageOf } from '../errors.ts';
import { Component } from '../lifecycle/component.ts';
import { getLogger } from '../logging/logger.ts';
import { whenJetStreamAnswers } from './jetstream.ts';
import { connectionOptionsOf, type NatsAccess } from './nats-access.ts';

const log = getLogger('penstock.bus');

const REDIAL_MS = 250;
const FLUSH_ON_STOP_MS = 2000;
/** A server that is frozen, or cut off without a word, is given up after three unanswered pings. */
const PING_MS = 1000;
const UNANSWERED_PINGS = 3;
const REPLICAS_IN_A_CLUSTER = 3;

export interface BusOptions extends NatsAccess {
  /** How long start-up waits for the first connection, and for JetStream to be ready. */
  connectTimeoutMs: number;
  replicas?: number;
}

/** A member's connection to NATS. Once made, it is remade for ever; what is published while it is down is lost. */
export class Bus extends Component {
  readonly #options: BusOptions;
  readonly #clientName: string;
  readonly #listeners = new Set<(connected: boolean) => void>();
  #connection: NatsConnection | undefined;
  #connected = false;
  #epoch = 0;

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

  /** Grows at each reconnect. What was sent in an earlier epoch may never have arrived. */
  get epoch(): number {
    return this.#epoch;
  }

  /** How many copies a new stream or bucket is to have. */
  get replicas(): number {
    return this.#options.replicas ?? (this.#connection?.info?.cluster ? REPLICAS_IN_A_CLUSTER : 1);
  }

  /** Tells `listener` when the connection is lost and when it is back, until the returned function is called. */
  onChange(listener: (connected: boolean) => void): () => void {
    this.#listeners.add(listener);
    return () => void this.#listeners.delete(listener);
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
    const { connectTimeoutMs } = this.#options;
    const answering = whenJetStreamAnswers(this.#connection);
    await (connectTimeoutMs === Infinity ? answering : finishesWithin(connectTimeoutMs, answering));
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
    const address = connectionOptionsOf(this.#options);
    const options: NodeConnectionOptions = {
      ...address,
      name: this.#clientName,
      maxReconnectAttempts: -1,
      reconnectTimeWait: REDIAL_MS,
      ignoreAuthErrorAbort: true,
      pingInterval: PING_MS,
      maxPingOut: UNANSWERED_PINGS,
      timeout: 3000,
      noAsyncTraces: true,
    };
    const where = address.servers.join(', ');
    const deadline = performance.now() + this.#options.connectTimeoutMs;
    for (let reported = ''; ;) {
      try {
        return await connect(options);
      } catch (cause) {
        const reason = explain(cause, options);
        if (isRefusal(cause) || performance.now() >= deadline) {
          throw new Error(`cannot connect to NATS at ${where}: ${reason}`, { cause });
        }
        if (reason !== reported && deadline === Infinity) log.warn('waiting for NATS at {}: {}', where, reason);
        reported = reason;
        await sleep(REDIAL_MS);
      }
    }
  }

  async #watch(connection: NatsConnection): Promise<void> {
    let reported = '';
    for await (const status of connection.status()) {
      if (status.type === 'disconnect' && this.#connected) {
        log.warn('lost the connection to NATS at {}', status.server);
        this.#change(false);
      } else if (status.type === 'reconnect') {
        log.info('connected to NATS again at {}', status.server);
        this.#epoch++;
        this.#change(true);
        reported = '';
      } else if (status.type === 'error' && status.error.message !== reported) {
        reported = status.error.message;
        log.warn('NATS says: {}', reported);
      }
    }
  }

  #change(connected: boolean): void {
    this.#connected = connected;
    for (const listener of this.#listeners) listener(connected);
  }
}

function explain(cause: unknown, { tls }: NodeConnectionOptions): string {
  // The library misses a refusal that follows the TLS handshake, and waits on.
  const unheard = tls && cause instanceof Error && cause.name === 'TimeoutError';
  return unheard ? 'it does not answer, or wants a client certificate that it trusts' : messageOf(cause).trim();
}

/** The server does not take our credentials or certificate, or we do not take its. Trying again would not help. */
function isRefusal(error: unknown): boolean {
  // A server also turns away a client that is merely slow to give its credentials.
  if (!(error instanceof Error) || /timeout/i.test(error.message)) return false;
  const untrusted = /CERT|SIGNATURE|UNKNOWN_CA/.test(String(codeOf(error)));
  return untrusted || /^(Authorization|UserAuthenticationExpired)Error$/.test(error.name) || isRefusal(error.cause);
}
