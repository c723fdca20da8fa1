import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import type { JsMsg } from '@nats-io/jetstream';
import { finishesWithin } from '../../shared/async.ts';
import type { Bus } from '../../shared/cluster/bus.ts';
import { messageOf } from '../../shared/errors.ts';
import { Component } from '../../shared/lifecycle/component.ts';
import { decodeBatch, type Batch } from '../../shared/logging/batch.ts';
import { getLogger, getStdoutLogger } from '../../shared/logging/logger.ts';
import type { Appender } from './appenders/appender.ts';
import { Feed } from './feed.ts';

const log = getLogger('penstock.sink');
const stdout = getStdoutLogger('penstock.sink');

/** Keeps one turn short, as the other appenders and the heartbeat share the thread. */
const MAX_APPEND_BYTES = 1024 * 1024;
const FIRST_RETRY_MS = 25;
const LAST_RETRY_MS = 1000;
const LAST_APPEND_MS = 2000;

/** The sink loop, for one appender: take what has arrived, append it, and only then acknowledge it. */
export class Delivery extends Component {
  readonly feed: Feed;
  readonly #appender: Appender;
  /** By stream sequence, so a redelivery replaces the message rather than adding to it. */
  readonly #inbox = new Map<number, JsMsg>();
  #loop: Promise<void> | undefined;
  #running = false;

  constructor(bus: Bus, name: string, subject: string, appender: Appender) {
    super(name);
    this.#appender = appender;
    this.feed = this.add(new Feed(bus, name, subject, (message) => this.#receive(message)));
    this.on('before_start', () => (this.#running = true));
  }

  protected override onInit(): Promise<void> {
    return this.#appender.open();
  }

  protected override async onStop(): Promise<void> {
    this.#running = false;
    if (this.#loop) await finishesWithin(LAST_APPEND_MS, this.#loop);
  }

  protected override onDestroy(): Promise<void> {
    return this.#appender.close();
  }

  #receive(message: JsMsg): void {
    this.#inbox.set(message.seq, message);
    this.#loop ??= this.#work();
  }

  async #work(): Promise<void> {
    // What arrives in one turn shares a transaction.
    await nextTurn();
    while (this.#running && this.#inbox.size > 0) {
      const messages = this.#oldest();
      const batches = messages.flatMap((message) => this.#decode(message));
      if (batches.length > 0 && !(await this.#append(batches))) break;
      for (const message of messages) {
        this.#inbox.delete(message.seq);
        answer(() => message.ack());
      }
      await nextTurn();
    }
    this.#loop = undefined;
  }

  #oldest(): JsMsg[] {
    const messages: JsMsg[] = [];
    let bytes = 0;
    for (const message of this.#inbox.values()) {
      messages.push(message);
      bytes += message.data.length;
      if (bytes >= MAX_APPEND_BYTES) break;
    }
    return messages;
  }

  #decode({ data, seq }: JsMsg): Batch[] {
    try {
      const batch = decodeBatch(data);
      // Were this report an event, it could be unreadable in its turn.
      if (batch.unreadable > 0) {
        stdout.error('appender {} skipped {} unreadable events of message {}', this.name, batch.unreadable, seq);
      }
      return [batch];
    } catch (error) {
      log.error('appender {} skipped message {} of the stream: {}', this.name, seq, messageOf(error));
      return [];
    }
  }

  /** Tries until it succeeds, or the sink stops. */
  async #append(batches: Batch[]): Promise<boolean> {
    let complained = false;
    for (let pause = FIRST_RETRY_MS; this.#running; pause = Math.min(2 * pause, LAST_RETRY_MS)) {
      try {
        await this.#appender.append(batches);
        if (complained) log.info('appender {} works again', this.name);
        return true;
      } catch (error) {
        // A moment's wait for a lock is not worth a report.
        if (!complained && pause === LAST_RETRY_MS) {
          complained = true;
          stdout.error('appender {} fails, and its events wait in the stream: {}', this.name, messageOf(error));
        }
        for (const message of this.#inbox.values()) answer(() => message.working());
        await sleep(pause);
      }
    }
    return false;
  }
}

function answer(send: () => void): void {
  try {
    send();
  } catch {
    // The connection is closed, and the server delivers the message again.
  }
}
