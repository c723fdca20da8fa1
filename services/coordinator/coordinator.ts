import { setTimeout as sleep } from 'node:timers/promises';
import { finishesWithin } from '../../shared/async.ts';
import type { Reconfiguration, Settings } from '../../shared/cluster/config-follower.ts';
import { fetchSnapshot } from '../../shared/cluster/config-store.ts';
import { Member, type MemberOptions } from '../../shared/cluster/member.ts';
import { loadConfig } from '../../shared/config/load.ts';
import { maskSecrets } from '../../shared/config/masking.ts';
import type { Snapshot } from '../../shared/config/snapshot.ts';
import { messageOf, toError } from '../../shared/errors.ts';
import { RUNNING } from '../../shared/lifecycle/phases.ts';
import { getLogger } from '../../shared/logging/logger.ts';
import { ensureEventStream } from '../../shared/logging/stream.ts';
import { ANNOUNCEMENTS, HEARTBEAT_MS, HEARTBEATS, ROLL_CALLS } from '../../shared/protocol/control.ts';
import { METRICS_REPORTS } from '../../shared/telemetry/metrics/report.ts';
import { AdminServer, json, type AdminOptions, type AdminRoutes } from './admin/admin-server.ts';
import { loggerRoutes } from './admin/logger-routes.ts';
import { snapshotRoutes } from './admin/snapshot-routes.ts';
import { workerRoutes } from './admin/worker-routes.ts';
import { Conductor, type Failure } from './conductor.ts';
import { consoleFiles } from './console/files.ts';
import { answerCalls, passOn, type Order, type Outcome } from './leadership/hotline.ts';
import { Leader } from './leadership/leader.ts';
import { Lease, LEASE_MS } from './leadership/lease.ts';
import { readLedger } from './leadership/ledger.ts';
import { LogReader } from './logs/log-reader.ts';
import { ClusterMetrics } from './metrics/cluster-metrics.ts';
import type { Realm } from './snapshots/reign.ts';
import { clusterStatus } from './status.ts';
import { RecentTraces } from './traces.ts';

const log = getLogger('penstock.coordinator');

/** How long a standby waits for the leader's answer to a reload, which may have to wait its turn. */
const PASSED_ON_MS = 240_000;

export interface CoordinatorOptions extends MemberOptions {
  /** The path of penstock.yaml. */
  config: string;
  profile?: string;
  admin: AdminOptions;
  /** Where `GET /api/logs` finds `logs.db`. */
  dataDir: string;
  /** How many members, itself included, to wait for before BOOT. Without it, those that answer a roll call. */
  expectMembers?: number;
}

/**
 * Serves the admin API and, while it holds the lease, leads the phases and publishes the configuration. No request
 * passes through it.
 */
export class Coordinator extends Member {
  readonly #options: CoordinatorOptions;
  readonly #conductor: Conductor;
  readonly #logs: LogReader;
  readonly #traces = this.add(new RecentTraces(this.bus));
  readonly #admin: AdminServer;
  readonly #lease: Lease;
  readonly #metrics = new ClusterMetrics({ id: this.id, leads: () => this.#lease.held });
  #leader: Leader | undefined;
  #hasLed = false;
  #snapshot: Snapshot | undefined;
  /** The ledger's `loaded` as last seen, in case NATS loses its store. */
  #loaded: string | null = null;

  constructor(options: CoordinatorOptions) {
    super('coordinator', [], options);
    this.#options = options;
    this.#conductor = this.add(
      new Conductor({ announce: () => this.#announce(), failed: (failure) => this.#report(failure) }),
    );
    this.#logs = this.add(new LogReader(options.dataDir));
    this.#admin = this.add(new AdminServer(options.admin, this.#routes()));
    this.#lease = this.add(
      new Lease(this.bus, {
        id: this.id,
        url: () => this.url,
        progress: () => ({ step: Math.min(this.#conductor.step.index, RUNNING.index) }),
        elected: (deposed) => void this.#lead(deposed),
        changed: () => this.#readLease(),
        failed: (cause) => this.fail(cause),
      }),
    );
    // After the lease, so that a leader which stops makes its last export while it still leads.
    this.add(this.#metrics);
    this.phases.before('LOAD', () => this.#use(this.settings.snapshot));
    this.on('periodic', () => this.#leader?.reign.tick());
    this.on('periodic', () => this.levels.repeat());
    this.on('after_start', () => {
      this.tell(ROLL_CALLS, { from: this.id });
      void this.#lease.contend();
    });
  }

  get url(): string {
    return this.#admin.url;
  }

  override get ready(): boolean {
    return super.ready && this.#conductor.laggards.length === 0 && (this.#leader?.settled ?? true);
  }

  /** Takes every member through SHUTDOWN. Merely stopping the coordinator, or a standby, leaves the others serving. */
  async shutDownCluster(): Promise<void> {
    await Promise.race([this.#conductor.shutDown(), this.changes.until(() => !this.#leader)]);
  }

  protected override reconfigure({ snapshot }: Settings): Promise<Reconfiguration> {
    return Promise.resolve({
      commit: () => Promise.resolve(snapshot).then((next) => this.#use(next)),
      discard: () => Promise.resolve(),
    });
  }

  protected override async onStart(): Promise<void> {
    await ensureEventStream(this.bus);
    answerCalls(this.bus, this.id, (order) => this.#obey(order, { mayPassOn: false }));
    this.listen(METRICS_REPORTS, (report) => this.#metrics.hear(report));
    this.listen(HEARTBEATS, (heartbeat) => {
      this.#conductor.hear(heartbeat);
      this.#leader?.hear(heartbeat);
      this.changes.check();
    });
  }

  get #serving(): boolean {
    const { members } = this.#conductor;
    const hasIngress = members.some(({ role, completed }) => role === 'ingress' && completed === RUNNING.index);
    return this.bus.connected && hasIngress && members.some(({ pools }) => pools.length > 0);
  }

  #routes(): AdminRoutes {
    return {
      'GET /api/status': () =>
        json(
          200,
          clusterStatus(this.#conductor, this.#lease.ledger, (text) => this.#mask(text)),
        ),
      'GET /api/logs': ({ url = '' }) => this.#logs.answer(url),
      'GET /healthz': () => json(200, { alive: true }),
      'GET /readyz': () => json(this.#serving ? 200 : 503, { ready: this.#serving }),
      ...this.#traces.routes,
      ...consoleFiles(),
      ...loggerRoutes(this.levels, () => this.logging),
      ...workerRoutes(this.bus, () => this.#conductor.members),
      ...this.#metrics.routes,
      ...snapshotRoutes({
        ledger: async () => (await readLedger(this.bus)).ledger,
        fetch: (revision) => fetchSnapshot(this.bus, revision),
        obey: (order) => this.#obey(order, { mayPassOn: true }),
      }),
    };
  }

  async #lead(deposed: AbortSignal): Promise<void> {
    const { config, profile, expectMembers } = this.#options;
    const realm: Realm = {
      bus: this.bus,
      lease: this.#lease,
      members: () => this.#conductor.members,
      load: () => loadConfig(config, { needs: [], profile }),
      announce: () => this.#announce(),
      mask: (text, snapshot) => this.#mask(text, snapshot),
    };
    const isStart = !this.#hasLed && !this.#lease.stoodBy;
    const leader = (this.#leader = new Leader(realm, this.#conductor, deposed));
    this.#hasLed = true;
    const { step } = this.#lease.ledger;
    // At a start, the stored step may be that of a cluster which has since been stopped.
    this.#conductor.follow(isStart ? 0 : step);
    deposed.addEventListener('abort', () => (this.#leader = undefined));
    try {
      this.tell(ROLL_CALLS, { from: this.id });
      await (expectMembers && isStart ? this.#conductor.whenPresent(expectMembers) : sleep(HEARTBEAT_MS));
      deposed.throwIfAborted();
      await leader.lead({ isStart, step, inMemory: this.#snapshot, loaded: this.#loaded });
      this.changes.check();
    } catch (cause) {
      if (!deposed.aborted) this.fail(toError(cause));
    }
  }

  #readLease(): void {
    const { held, stoodBy, ledger } = this.#lease;
    this.#loaded = ledger.loaded ?? this.#loaded;
    if (!held && (stoodBy || this.#hasLed)) this.#conductor.follow(ledger.step);
    this.changes.check();
  }

  #announce(): void {
    const { revision: configRevision, proposal } = this.#leader?.reign ?? {};
    if (configRevision === undefined || !this.#lease.valid || !this.#conductor.conducting) return;
    const { term } = this.#lease;
    this.tell(ANNOUNCEMENTS, { step: this.#conductor.step.index, configRevision, term, ...(proposal && { proposal }) });
  }

  async #obey(order: Order, { mayPassOn }: { mayPassOn: boolean }): Promise<Outcome> {
    const unavailable = (cause: string): Outcome => ({ status: 503, problems: [cause] });
    if (!this.bus.connected) return unavailable('the coordinator is not connected to NATS');
    const { leader } = this.#lease.ledger;
    if (mayPassOn && leader && leader.id !== this.id) {
      const lost = this.changes.until(() => this.#lease.ledger.leader?.id !== leader.id);
      const failure = `the leader, ${leader.id} at ${leader.url}, has not answered`;
      return Promise.race([
        passOn(this.bus, leader.id, order, PASSED_ON_MS).catch((cause: unknown) =>
          unavailable(`${failure}: ${messageOf(cause)}`),
        ),
        lost.then(() => unavailable(`${failure}, and leads no longer`)),
      ]);
    }
    const canAct = (): boolean => this.#lease.valid && this.#leader?.settled === true;
    await finishesWithin(
      LEASE_MS,
      this.changes.until(() => canAct() || !this.#leader),
    );
    if (this.#leader && canAct()) return this.#leader.reign.obey(order);
    return unavailable('the cluster is starting, or changing its leader; try again');
  }

  #use(snapshot: Snapshot): void {
    this.#snapshot = snapshot;
    this.#logs.use(snapshot);
  }

  #mask(text: string, proposed?: Snapshot): string {
    return maskSecrets(
      text,
      [this.#snapshot, proposed].filter((snapshot) => snapshot !== undefined),
    );
  }

  #report({ member, stage, phase, message }: Failure): void {
    // Whoever starts a known set of members together hears of their failures from them, and ends the start-up.
    if (!this.#leader || (this.#options.expectMembers && !super.ready)) return;
    log.error('{} failed in {} ({}): {}', member, phase, stage, this.#mask(message));
  }
}
