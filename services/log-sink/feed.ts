import { setTimeout as sleep } from 'node:timers/promises';
import {
  AckPolicy,
  jetstream,
  JetStreamApiCodes,
  JetStreamApiError,
  jetstreamManager,
  type ConsumerInfo,
  type ConsumerMessages,
  type JetStreamManager,
  type JsMsg,
} from '@nats-io/jetstream';
import { nanos } from '@nats-io/transport-node';
import type { Bus } from '../../shared/cluster/bus.ts';
import { patiently } from '../../shared/cluster/jetstream.ts';
import { messageOf } from '../../shared/errors.ts';
import { Component } from '../../shared/lifecycle/component.ts';
import { getStdoutLogger } from '../../shared/logging/logger.ts';
import { createEventStream, EVENT_STREAM } from '../../shared/logging/stream.ts';

const log = getStdoutLogger('penstock.sink');

/** How long the messages that a killed sink held wait for its successor. */
const ACK_WAIT_MS = 3000;
/** Bounds the sink's memory: the server sends no more until some are acknowledged. */
const MAX_UNACKNOWLEDGED = 64;
const API_TIMEOUT_MS = 2000;
const RESUBSCRIBE_MS = 250;

export function manage(bus: Bus): Promise<JetStreamManager> {
  return jetstreamManager(bus.connection, { checkAPI: false, timeout: API_TIMEOUT_MS });
}

/** One appender's durable consumer. It is made again if it, or the stream, disappears. */
export class Feed extends Component {
  readonly #bus: Bus;
  readonly #subject: string;
  readonly #receive: (message: JsMsg) => void;
  #messages: ConsumerMessages | undefined;
  #keeping: Promise<void> | undefined;
  #wanted = false;

  constructor(bus: Bus, appender: string, subject: string, receive: (message: JsMsg) => void) {
    super(`appender-${appender}`);
    this.#bus = bus;
    this.#subject = subject;
    this.#receive = receive;
  }

  /** Up to which of the stream's messages nothing is owed to this consumer, given a `last` that was read earlier. */
  async settledUpTo(last: number): Promise<number> {
    const info = await this.#info();
    // The floor stays behind messages that the consumer's subject leaves out.
    return info.num_pending + info.num_ack_pending === 0 ? last : Math.min(last, info.ack_floor.stream_seq);
  }

  /** How many batches this consumer has yet to acknowledge. */
  async waiting(): Promise<number> {
    const info = await this.#info();
    return info.num_pending + info.num_ack_pending;
  }

  protected override async onStart(): Promise<void> {
    this.#wanted = true;
    await patiently(this.#bus.connection, () => this.#subscribe());
    this.#keeping = this.#keepSubscribed();
  }

  protected override async onStop(): Promise<void> {
    this.#wanted = false;
    this.#messages?.stop();
    await this.#keeping;
  }

  async #info(): Promise<ConsumerInfo> {
    return (await manage(this.#bus)).consumers.info(EVENT_STREAM, this.name);
  }

  async #subscribe(): Promise<void> {
    await createEventStream(this.#bus);
    const info = await this.#ensureConsumer();
    this.#messages = await jetstream(this.#bus.connection).consumers.getConsumerFromInfo(info).consume({
      callback: this.#receive,
      max_messages: MAX_UNACKNOWLEDGED,
      expires: 5000,
      idle_heartbeat: 1000,
      abort_on_missing_resource: true,
    });
    if (!this.#wanted) this.#messages.stop();
  }

  async #ensureConsumer(): Promise<ConsumerInfo> {
    const { consumers } = await manage(this.#bus);
    const settings = {
      filter_subject: this.#subject,
      ack_wait: nanos(ACK_WAIT_MS),
      max_ack_pending: MAX_UNACKNOWLEDGED,
    };
    try {
      // An update keeps the consumer's position.
      return await consumers.update(EVENT_STREAM, this.name, settings);
    } catch (error) {
      if (!(error instanceof JetStreamApiError && error.code === JetStreamApiCodes.ConsumerNotFound)) throw error;
      return consumers.add(EVENT_STREAM, { ...settings, durable_name: this.name, ack_policy: AckPolicy.Explicit });
    }
  }

  async #keepSubscribed(): Promise<void> {
    let complained = false;
    for (await this.#messages?.closed(); this.#wanted; await this.#messages?.closed()) {
      try {
        if (!this.#bus.connected) throw new Error('not connected to NATS');
        await this.#subscribe();
        log.warn('the consumer {} was lost, and is back', this.name);
        complained = false;
      } catch (error) {
        if (!complained) log.error('cannot restore the consumer {}: {}', this.name, messageOf(error));
        complained = true;
      }
      await sleep(RESUBSCRIBE_MS);
    }
  }
}
