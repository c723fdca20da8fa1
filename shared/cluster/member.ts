import { randomBytes } from 'node:crypto';
import { hostname } from 'node:os';
import { Condition, deferred } from '../async.ts';
import type { Config, Section } from '../config/config.ts';
import { maskSecrets } from '../config/masking.ts';
import { restoreConfig } from '../config/snapshot.ts';
import { Component } from '../lifecycle/component.ts';
import { PhaseHandlers, RUNNING, SHUT_DOWN, type Step } from '../lifecycle/phases.ts';
import { EventOutbox } from '../logging/outbox.ts';
import { routeLogs } from '../logging/routing.ts';
import {
  ANNOUNCEMENTS,
  HEARTBEAT_MS,
  HEARTBEATS,
  ROLL_CALLS,
  type Announcement,
  type Heartbeat,
  type Role,
  type Topic,
} from '../protocol/control.ts';
import { LEVEL_OVERRIDES } from '../protocol/orders.ts';
import { reading, type Reading } from '../telemetry/metrics/readings.ts';
import { METRICS_REPORTS, MetricsReporter } from '../telemetry/metrics/report.ts';
import { Bus, type BusOptions } from './bus.ts';
import { ClusterLevels } from './cluster-levels.ts';
import { ConfigFollower, type Reconfiguration, type Settings } from './config-follower.ts';
import { fetchSnapshot } from './config-store.ts';
import { PhaseFollower } from './phase-follower.ts';

const MAX_ACTOR_FAILURE_LENGTH = 300;

export interface MemberOptions {
  nats: BusOptions;
  /** How long the first stage of SHUTDOWN may wait for requests, on top of `phaseTimeout`. */
  drainTimeoutMs?: number;
}

/** Until the configuration, which has its own figure, has arrived. */
const BOOT_TIMEOUT_MS = 20_000;
/** After this long without the latest leader, a lower term counts: NATS may have lost the lease, and its revisions. */
const TERM_MEMORY_MS = 3000;

/**
 * What the four services have in common: a connection, heartbeats, an outbox for events, and following the
 * coordinator's phases and snapshots. A service adds its own components and registers handlers with `phases`.
 */
export abstract class Member extends Component {
  readonly id: string;
  readonly role: Role;
  protected readonly bus: Bus;
  protected readonly outbox: EventOutbox;
  protected readonly levels: ClusterLevels;
  protected readonly phases = new PhaseHandlers();
  /** Checked whenever something changes that `ready` may depend on. */
  protected readonly changes = new Condition();
  readonly #reporter: MetricsReporter;
  readonly #follower: PhaseFollower;
  readonly #failure = deferred<Error>();
  readonly #dismissal = deferred();
  readonly #configs: ConfigFollower;
  #leader = { term: 0, heardAt: -Infinity };
  #ticker: NodeJS.Timeout | undefined;

  /** `needs` names the parts of the configuration whose environment variables must be set for this member. */
  protected constructor(role: Role, needs: readonly Section[], options: MemberOptions) {
    const id = `${role}-${randomBytes(4).toString('hex')}`;
    super(id, { singleUse: true });
    this.id = id;
    this.role = role;
    this.bus = this.add(new Bus(id, options.nats));
    this.outbox = this.add(new EventOutbox(this.bus, id));
    this.levels = new ClusterLevels(this.bus);
    this.#reporter = this.add(
      new MetricsReporter({
        member: id,
        measure: () => this.#readings(),
        tell: (report) => this.tell(METRICS_REPORTS, report),
      }),
    );
    this.#follower = new PhaseFollower({
      run: (step) => this.runStep(step),
      timeoutMs: (step) =>
        (this.#configs.settings?.config.phaseTimeout ?? BOOT_TIMEOUT_MS) +
        (step === SHUT_DOWN[0] ? (options.drainTimeoutMs ?? 0) : 0),
      changed: () => this.#reportProgress(),
    });
    this.#configs = new ConfigFollower({
      load: async (revision) => {
        const snapshot = await fetchSnapshot(this.bus, revision);
        return { revision, snapshot, config: restoreConfig(snapshot, { needs }) };
      },
      prepare: (settings, unwanted) => this.#prepare(settings, unwanted),
      changed: () => this.beat(),
    });
    this.on('after_start', () => this.#join());
    this.on('after_destroy', () => clearInterval(this.#ticker));
    this.bus.on('before_stop', () => this.#reporter.report({ leaving: true }));
    this.bus.on('before_stop', () => this.beat({ leaving: true }));
    this.bus.on('periodic', () => this.beat());
    this.phases.before('CONFIG', () => this.outbox.configure(this.config.logging));
    this.phases.on('RUN', () => this.#routeLogs(this.config));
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

  /** Resolves once an operator has asked this member to stop. Whoever runs it does the stopping. */
  whenAskedToStop(): Promise<void> {
    return this.#dismissal.promise;
  }

  /** Undefined until the configuration has arrived. */
  protected get logging(): Config['logging'] | undefined {
    return this.#configs.settings?.config.logging;
  }

  protected get config(): Config {
    return this.settings.config;
  }

  protected get settings(): Settings {
    if (!this.#configs.settings) throw new Error('the configuration has not arrived yet');
    return this.#configs.settings;
  }

  protected async runStep(step: Step): Promise<void> {
    // A worker needs its pools and the application's path in LOAD, so the snapshot is fetched ahead of CONFIG.
    await this.#configs.load();
    if (step === SHUT_DOWN[0]) await this.#configs.close();
    await this.phases.run(step);
  }

  /** Prepares another snapshot beside the one in use, or rejects with the cause and leaves nothing behind. */
  protected reconfigure?(settings: Settings, unwanted: AbortSignal): Promise<Reconfiguration | undefined>;

  /** The work that this member takes. */
  protected offer(): Pick<Heartbeat, 'pools' | 'actors'> {
    return { pools: [] };
  }

  /** The service's own metrics. */
  protected measure?(): Reading[];

  protected fail(cause: Error): void {
    this.#failure.resolve(cause);
  }

  protected askToStop(): void {
    this.#dismissal.resolve();
  }

  protected listen<Message>(topic: Topic<Message>, receive: (message: Message) => void): void {
    this.bus.subscribe(topic.subject, (bytes) => receive(topic.decode(bytes)));
  }

  protected tell<Message>(topic: Topic<Message>, message: Message): void {
    this.bus.publish(topic.subject, topic.encode(message));
  }

  protected beat({ leaving = false } = {}): void {
    const { completed, running, failure } = this.#follower;
    const snapshots = this.#configs.settings ? [this.#configs.settings.snapshot] : [];
    // The coordinator cannot do it: it may not have this member's variables.
    const mask = (message: string): string => maskSecrets(message, snapshots);
    const { pools, actors } = this.offer();
    const shown = (message: string): string => mask(message).slice(0, MAX_ACTOR_FAILURE_LENGTH);
    const failing = actors?.failing.map((actor) => ({ ...actor, message: shown(actor.message) })) ?? [];
    this.tell(HEARTBEATS, {
      id: this.id,
      role: this.role,
      pid: process.pid,
      host: hostname(),
      clock: Date.now(),
      completed,
      running: running && { step: running.step.index, ms: Math.round(performance.now() - running.since) },
      failure: failure && { step: failure.step.index, message: mask(failure.reason) },
      leaving,
      components: this.describe(),
      config: this.#configs.state,
      pools,
      ...(actors && { actors: { ...actors, failing } }),
    });
  }

  /** A member that stops goes through SHUTDOWN by itself, whether or not the cluster does. */
  protected override onStop(): Promise<void> {
    return this.#follower.shutDown();
  }

  #join(): void {
    this.listen(ROLL_CALLS, () => this.beat());
    this.listen(ROLL_CALLS, () => this.levels.repeat());
    this.listen(LEVEL_OVERRIDES, (overrides) => this.levels.hear(overrides));
    this.listen(ANNOUNCEMENTS, (announcement) => this.#obey(announcement));
    this.#ticker = setInterval(() => {
      this.tick();
      this.changes.check();
    }, HEARTBEAT_MS);
    this.beat();
  }

  #obey(announcement: Announcement): void {
    const { term = 0, step } = announcement;
    const now = performance.now();
    if (term < this.#leader.term && now - this.#leader.heardAt < TERM_MEMORY_MS) return;
    this.#leader = { term, heardAt: now };
    this.#configs.hear(announcement);
    this.#follower.advanceTo(step);
  }

  async #prepare(settings: Settings, unwanted: AbortSignal): Promise<Reconfiguration> {
    const change = await this.reconfigure?.(settings, unwanted);
    return {
      commit: async () => {
        await change?.commit();
        this.outbox.configure(settings.config.logging);
        this.#routeLogs(settings.config);
      },
      discard: async () => change?.discard(),
    };
  }

  #routeLogs({ logging }: Config): void {
    routeLogs({ settings: logging, origin: this.id, send: (event) => this.outbox.log(event) });
  }

  #readings(): Reading[] {
    return [
      reading('penstock.members', 1, this.role),
      reading('penstock.log.dropped_events', this.outbox.dropped, this.role),
      ...(this.measure?.() ?? []),
    ];
  }

  #reportProgress(): void {
    // Ahead of the heartbeat, so that a coordinator which sees the cluster shut down has its last figures.
    if (!this.#follower.running) this.#reporter.report();
    if (this.#follower.completed === RUNNING.index && !this.#follower.failure) this.#configs.open();
    this.beat();
    this.changes.check();
    if (this.#follower.failure) this.fail(this.#follower.failure);
  }
}
