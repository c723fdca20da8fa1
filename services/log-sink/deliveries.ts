import { setTimeout as sleep } from 'node:timers/promises';
import { finishesWithin } from '../../shared/async.ts';
import type { Bus } from '../../shared/cluster/bus.ts';
import { messageOf } from '../../shared/errors.ts';
import { Component } from '../../shared/lifecycle/component.ts';
import { getStdoutLogger } from '../../shared/logging/logger.ts';
import { takesLogEvents, type LoggingSettings } from '../../shared/logging/settings.ts';
import { EVENT_STREAM, eventSubject } from '../../shared/logging/stream.ts';
import type { Folders } from '../../shared/logging/tables/open.ts';
import { createAppender } from './appenders/create.ts';
import { Delivery, type Lag } from './delivery.ts';
import { manage } from './feed.ts';
import { compileSelection } from './selection.ts';
import { StreamLosses } from './stream-losses.ts';

const log = getStdoutLogger('penstock.sink');

/** An appender that takes longer to open does so while the cluster serves. */
const OPEN_PATIENCE_MS = 3000;
const TRIM_EVERY_MS = 2000;
const DRAIN_POLL_MS = 20;
/** Longer than the wait for messages that a killed sink held. */
const DRAIN_PATIENCE_MS = 5000;

/** Every appender in use, each fed at its own pace. They drain on stop, and what all have taken leaves the stream. */
export class Deliveries extends Component {
  readonly losses: StreamLosses;
  readonly #bus: Bus;
  readonly #deliveries: Delivery[] = [];
  #trimming: Promise<void> | undefined;
  #trimmedAt = -Infinity;
  #drained = false;

  constructor(bus: Bus, logging: LoggingSettings, folders: Folders, app: string) {
    super('appenders', { singleUse: true });
    this.#bus = bus;
    this.losses = new StreamLosses(bus);
    for (const [name, settings] of Object.entries(logging.appenders)) {
      const takesLogs = takesLogEvents(logging, name);
      const takesAccess = logging.access.includes(name);
      if (!takesLogs && !takesAccess) continue;
      const delivery = new Delivery(bus, name, {
        subject: eventSubject(!takesLogs ? 'access' : takesAccess ? '*' : 'log'),
        select: compileSelection(logging, name),
        create: () => createAppender(name, settings, folders, app),
      });
      this.#deliveries.push(this.add(delivery));
    }
    this.on('periodic', () => {
      if (!bus.connected || performance.now() - this.#trimmedAt < TRIM_EVERY_MS) return;
      this.#trimming ??= this.#trim().finally(() => (this.#trimming = undefined));
    });
  }

  lag(): Promise<Lag[]> {
    return Promise.all(this.#deliveries.map((delivery) => delivery.lag()));
  }

  protected override async onInit(): Promise<void> {
    await finishesWithin(OPEN_PATIENCE_MS, Promise.all(this.#deliveries.map((delivery) => delivery.open())));
  }

  protected override async onStop(): Promise<void> {
    if (!this.#deliveries.every((delivery) => delivery.available)) return;
    try {
      if (!this.#bus.connected) throw new Error('not connected to NATS');
      const { state } = await (await manage(this.#bus)).streams.info(EVENT_STREAM);
      await Promise.all(this.#deliveries.map((delivery) => this.#drain(delivery, state.last_seq)));
      this.#drained = true;
    } catch (error) {
      log.warn('events may stay in the stream until the next start: {}', messageOf(error));
    }
  }

  /** Only now has the last event been taken, which an appender that a reload renames must not get again. */
  protected override async onDestroy(): Promise<void> {
    await this.#trimming;
    if (this.#drained) await this.#trim();
  }

  /** Waits for as long as the appender gets on. */
  async #drain({ feed, name }: Delivery, last: number): Promise<void> {
    let progress = { upTo: -1, at: performance.now() };
    while (performance.now() - progress.at < DRAIN_PATIENCE_MS) {
      const upTo = await feed.settledUpTo(last).catch(() => progress.upTo);
      if (upTo >= last) return;
      if (upTo > progress.upTo) progress = { upTo, at: performance.now() };
      await sleep(DRAIN_POLL_MS);
    }
    log.warn('appender {} has not caught up: its events stay in the stream until the next start', name);
  }

  async #trim(): Promise<void> {
    this.#trimmedAt = performance.now();
    try {
      const { streams } = await manage(this.#bus);
      const info = await streams.info(EVENT_STREAM);
      const { state } = info;
      const settled = await Promise.all(this.#deliveries.map(({ feed }) => feed.settledUpTo(state.last_seq)));
      const upTo = Math.min(state.last_seq, ...settled);
      await this.losses.account(info, upTo);
      if (state.messages > 0 && upTo >= state.first_seq) await streams.purge(EVENT_STREAM, { seq: upTo + 1 });
    } catch {
      // The bus and the feeds report the causes, and the next round tries again.
    }
  }
}
