import { randomBytes } from 'node:crypto';
import { hostname } from 'node:os';
import { Condition, deferred } from '../async.ts';
import type { Config, Section } from '../config/config.ts';
import { restoreConfig, type Snapshot } from '../config/snapshot.ts';
import { Component } from '../lifecycle/component.ts';
import { PhaseHandlers, RUNNING, type Step } from '../lifecycle/phases.ts';
import { EventOutbox } from '../logging/outbox.ts';
import { routeLogs } from '../logging/routing.ts';
import {
  ANNOUNCEMENTS,
  HEARTBEAT_MS,
  HEARTBEATS,
  ROLL_CALLS,
  type Heartbeat,
  type Role,
  type Topic,
} from '../protocol/control.ts';
import { Bus, type BusOptions } from './bus.ts';
import { fetchSnapshot } from './config-store.ts';
import { PhaseFollower } from './phase-follower.ts';

export interface MemberOptions {
  nats: BusOptions;
}

/** Until the configuration, which has its own figure, has arrived. */
const BOOT_TIMEOUT_MS = 20_000;

/**
 * What the four services have in common: a connection, heartbeats, an outbox for events, and following the
 * coordinator's phases. A service adds its own components and registers handlers with `phases`.
 */
export abstract class Member extends Component {
  readonly id: string;
  readonly role: Role;
  protected readonly bus: Bus;
  protected readonly outbox: EventOutbox;
  protected readonly phases = new PhaseHandlers();
  /** Checked whenever something changes that `ready` may depend on. */
  protected readonly changes = new Condition();
  readonly #needs: readonly Section[];
  readonly #follower: PhaseFollower;
  readonly #failure = deferred<Error>();
  #settings: { snapshot: Snapshot; config: Config } | undefined;
  #configRevision = 0;
  #ticker: NodeJS.Timeout | undefined;

  /** `needs` names the parts of the configuration whose environment variables must be set for this member. */
  protected constructor(role: Role, needs: readonly Section[], options: MemberOptions) {
    const id = `${role}-${randomBytes(4).toString('hex')}`;
    super(id, { singleUse: true });
    this.id = id;
    this.role = role;
    this.#needs = needs;
    this.bus = this.add(new Bus(id, options.nats));
    this.outbox = this.add(new EventOutbox(this.bus, id));
    this.#follower = new PhaseFollower({
      run: (step) => this.runStep(step),
      timeoutMs: () => this.#settings?.config.phaseTimeout ?? BOOT_TIMEOUT_MS,
      changed: () => this.#reportProgress(),
    });
    this.on('after_start', () => this.#join());
    this.on('after_destroy', () => clearInterval(this.#ticker));
    this.bus.on('before_stop', () => this.beat({ leaving: true }));
    this.bus.on('periodic', () => this.beat());
    this.phases.before('CONFIG', () => this.outbox.configure(this.config.logging));
    this.phases.on('RUN', () => {
      routeLogs({ settings: this.config.logging, origin: id, send: (event) => this.outbox.log(event) });
    });
    this.outbox.on('before_stop', () => routeLogs(null));
  }

  /** Whether this member does its job. */
  get ready(): boolean {
    return this.#follower.completed === RUNNING.index && !this.#follower.running && this.bus.connected;
  }

  whenReady(): Promise<void> {
    return this.changes.until(() => this.ready);
  }

  /** Resolves with the cause once this member cannot go on. */
  whenFailed(): Promise<Error> {
    return this.#failure.promise;
  }

  protected get config(): Config {
    return this.settings.config;
  }

  protected get settings(): { snapshot: Snapshot; config: Config } {
    if (!this.#settings) throw new Error('the configuration has not arrived yet');
    return this.#settings;
  }

  protected async runStep(step: Step): Promise<void> {
    // A worker needs its pools and the application's path in LOAD, so the snapshot is fetched ahead of CONFIG.
    if (!this.#settings) {
      const snapshot = await fetchSnapshot(this.bus, this.#configRevision);
      this.#settings = { snapshot, config: restoreConfig(snapshot, { needs: this.#needs }) };
    }
    await this.phases.run(step);
  }

  /** The work that this member takes. */
  protected offer(): Pick<Heartbeat, 'pools' | 'actors'> {
    return { pools: [] };
  }

  protected fail(cause: Error): void {
    this.#failure.resolve(cause);
  }

  protected listen<Message>(topic: Topic<Message>, receive: (message: Message) => void): void {
    this.bus.subscribe(topic.subject, (bytes) => receive(topic.decode(bytes)));
  }

  protected tell<Message>(topic: Topic<Message>, message: Message): void {
    this.bus.publish(topic.subject, topic.encode(message));
  }

  protected beat({ leaving = false } = {}): void {
    const { completed, running, failure } = this.#follower;
    this.tell(HEARTBEATS, {
      id: this.id,
      role: this.role,
      pid: process.pid,
      host: hostname(),
      clock: Date.now(),
      completed,
      running: running && { step: running.step.index, ms: Math.round(performance.now() - running.since) },
      failure: failure && { step: failure.step.index, message: failure.reason },
      leaving,
      components: this.describe(),
      ...this.offer(),
    });
  }

  /** A member that stops goes through SHUTDOWN by itself, whether or not the cluster does. */
  protected override onStop(): Promise<void> {
    return this.#follower.shutDown();
  }

  #join(): void {
    this.listen(ROLL_CALLS, () => this.beat());
    this.listen(ANNOUNCEMENTS, ({ step, configRevision }) => {
      this.#configRevision = configRevision;
      this.#follower.advanceTo(step);
    });
    this.#ticker = setInterval(() => {
      this.tick();
      this.changes.check();
    }, HEARTBEAT_MS);
    this.beat();
  }

  #reportProgress(): void {
    this.beat();
    this.changes.check();
    if (this.#follower.failure) this.fail(this.#follower.failure);
  }
}
