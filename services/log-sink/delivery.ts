import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import type { JsMsg } from '@nats-io/jetstream';
import { finishesWithin } from '../../shared/async.ts';
import type { Bus } from '../../shared/cluster/bus.ts';
import { messageOf, toError } from '../../shared/errors.ts';
import { Component } from '../../shared/lifecycle/component.ts';
import { decodeBatch, type Batch } from '../../shared/logging/batch.ts';
import { getLogger, getStdoutLogger } from '../../shared/logging/logger.ts';
import type { Appender } from './appenders/appender.ts';
import { batchSpan } from './batch-span.ts';
import { Feed } from './feed.ts';

const log = getLogger('penstock.sink');
const stdout = getStdoutLogger('penstock.sink');

/** Keeps one turn short, as the other appenders and the heartbeat share the thread. */
const MAX_APPEND_BYTES = 1024 * 1024;
const FIRST_RETRY_MS = 25;
const LAST_RETRY_MS = 1000;
const LAST_APPEND_MS = 2000;
/** Well within the time after which the server gives a message out again. */
const STILL_WORKING_MS = 1000;
const HANGING_MS = 10_000;

export interface Destination {
  subject: string;
  /** The batch with only the events that this appender gets. */
  select: (batch: Batch) => Batch;
  create: () => Promise<Appender>;
}

/** What waits for one appender. */
export interface Lag {
  appender: string;
  batches: number;
  /** How long ago JetStream got the oldest batch that this sink holds. */
  ageMs: number;
}

/** The sink loop, for one appender: take what has arrived, append it, and only then acknowledge it. */
export class Delivery extends Component {
  readonly feed: Feed;
  readonly #select: Destination['select'];
  readonly #create: Destination['create'];
  /** By stream sequence, so a redelivery replaces the message rather than adding to it. */
  readonly #inbox = new Map<number, JsMsg>();
  #opening: Promise<Appender> | undefined;
  #loop: Promise<void> | undefined;
  #running = false;
  #keptAt = 0;

  constructor(bus: Bus, name: string, { subject, select, create }: Destination) {
    super(name);
    this.#select = select;
    this.#create = create;
    this.feed = this.add(new Feed(bus, name, subject, (message) => this.#receive(message)));
    this.on('before_start', () => (this.#running = true));
  }

  /** The open appender. After a failure, the next call tries anew. */
  open(): Promise<Appender> {
    return (this.#opening ??= this.#open().catch((error: unknown) => {
      this.#opening = undefined;
      throw error;
    }));
  }

  async lag(): Promise<Lag> {
    const [oldest] = this.#inbox.values();
    return {
      appender: this.name,
      batches: await this.feed.waiting(),
      ageMs: oldest ? Math.max(0, Date.now() - oldest.time.getTime()) : 0,
    };
  }

  protected override async onStop(): Promise<void> {
    this.#running = false;
    if (this.#loop) await finishesWithin(LAST_APPEND_MS, this.#loop);
  }

  protected override async onDestroy(): Promise<void> {
    try {
      const closing = this.#opening?.then((appender) => appender.close());
      if (closing && !(await finishesWithin(LAST_APPEND_MS, closing))) throw new Error('it does not answer');
    } catch (error) {
      stdout.warn('appender {} did not close: {}', this.name, messageOf(error));
    }
  }

  async #open(): Promise<Appender> {
    const appender = await this.#create().catch((cause: unknown) => {
      throw new Error(`appender ${this.name}: ${messageOf(cause)}`, { cause });
    });
    try {
      await appender.open();
      return appender;
    } catch (error) {
      await appender.close();
      throw error;
    }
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
      const batches = messages.flatMap((message) => this.#decode(message)).filter(hasEvents);
      if (batches.length > 0 && !(await this.#append(batches))) break;
      for (const message of messages) {
        this.#inbox.delete(message.seq);
        answer(() => message.ack());
      }
      if (this.#inbox.size > 0) this.#keepMessages();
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
      return [this.#select(batch)];
    } catch (error) {
      log.error('appender {} skipped message {} of the stream: {}', this.name, seq, messageOf(error));
      return [];
    }
  }

  /** Tries until it succeeds, or the sink stops. */
  async #append(batches: Batch[]): Promise<boolean> {
    let complained = false;
    for (let pause = FIRST_RETRY_MS; this.#running; pause = Math.min(2 * pause, LAST_RETRY_MS)) {
      const span = batchSpan(this.name, batches);
      try {
        await this.#patiently(this.open().then((appender) => appender.append(batches)));
        span?.end();
        if (complained) log.info('appender {} works again', this.name);
        return true;
      } catch (error) {
        span?.fail(toError(error)).end();
        // A moment's wait for a lock is not worth a report.
        if (!complained && pause === LAST_RETRY_MS) {
          complained = true;
          stdout.error('appender {} fails, and its events wait in the stream: {}', this.name, messageOf(error));
        }
        this.#keepMessages();
        await sleep(pause);
      }
    }
    return false;
  }

  /** Waits however long `work` takes: a second call must not overlap it, and a slow write must not be repeated. */
  async #patiently(work: Promise<void>): Promise<void> {
    for (let waited = STILL_WORKING_MS; !(await finishesWithin(STILL_WORKING_MS, work)); waited += STILL_WORKING_MS) {
      if (!this.#running) return work;
      if (waited === HANGING_MS) stdout.error('appender {} hangs, and its events wait in the stream', this.name);
      this.#keepMessages();
    }
  }

  #keepMessages(): void {
    if (performance.now() - this.#keptAt < STILL_WORKING_MS / 2) return;
    this.#keptAt = performance.now();
    for (const message of this.#inbox.values()) answer(() => message.working());
  }
}

function hasEvents({ access, logs }: Batch): boolean {
  return access.length + logs.length > 0;
}

function answer(send: () => void): void {
  try {
    send();
  } catch {
    // The connection is closed, and the server delivers the message again.
  }
}
