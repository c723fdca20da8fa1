import { setTimeout as sleep } from 'node:timers/promises';
import { storeSnapshot } from '../../shared/cluster/config-store.ts';
import { Member, type MemberOptions } from '../../shared/cluster/member.ts';
import type { Snapshot } from '../../shared/config/snapshot.ts';
import { toError } from '../../shared/errors.ts';
import { RUNNING } from '../../shared/lifecycle/phases.ts';
import { getLogger } from '../../shared/logging/logger.ts';
import { ensureEventStream } from '../../shared/logging/stream.ts';
import { ANNOUNCEMENTS, HEARTBEAT_MS, HEARTBEATS, ROLL_CALLS } from '../../shared/protocol/control.ts';
import { AdminServer, json, type AdminOptions } from './admin/admin-server.ts';
import { Conductor, type Failure } from './conductor.ts';
import { LogReader } from './logs/log-reader.ts';
import { clusterStatus } from './status.ts';

const log = getLogger('penstock.coordinator');

export interface CoordinatorOptions extends MemberOptions {
  snapshot: Snapshot;
  admin: AdminOptions;
  /** Where `GET /api/logs` finds `logs.db`. */
  dataDir?: string;
  /** How many members, itself included, to wait for before BOOT. Without it, those that answer a roll call. */
  expectMembers?: number;
}

/** Publishes the configuration, leads the phases and serves the admin API. No request passes through it. */
export class Coordinator extends Member {
  readonly #options: CoordinatorOptions;
  readonly #conductor: Conductor;
  readonly #admin: AdminServer;
  #configRevision = 0;

  constructor(options: CoordinatorOptions) {
    super('coordinator', [], options);
    this.#options = options;
    this.#conductor = this.add(
      new Conductor({
        announce: ({ index }) => this.tell(ANNOUNCEMENTS, { step: index, configRevision: this.#configRevision }),
        failed: (failure) => this.#report(failure),
      }),
    );
    const logs = this.add(new LogReader({ snapshot: options.snapshot, dataDir: options.dataDir ?? '.penstock' }));
    this.#admin = this.add(
      new AdminServer(options.admin, {
        'GET /api/status': () => json(200, clusterStatus(this.#conductor)),
        'GET /api/logs': ({ url = '' }) => logs.answer(url),
        'GET /healthz': () => json(200, { alive: true }),
        'GET /readyz': () => json(this.#serving ? 200 : 503, { ready: this.#serving }),
      }),
    );
    this.on('after_start', () => {
      this.#startCluster().catch((cause: unknown) => this.fail(toError(cause)));
    });
  }

  get url(): string {
    return this.#admin.url;
  }

  override get ready(): boolean {
    return super.ready && this.#conductor.laggards.length === 0;
  }

  /** Takes every member through SHUTDOWN. Merely stopping the coordinator leaves the others serving. */
  shutDownCluster(): Promise<void> {
    return this.#conductor.shutDown();
  }

  protected override async onStart(): Promise<void> {
    [this.#configRevision] = await Promise.all([
      storeSnapshot(this.bus, this.#options.snapshot),
      ensureEventStream(this.bus),
    ]);
    this.listen(HEARTBEATS, (heartbeat) => {
      this.#conductor.hear(heartbeat);
      this.changes.check();
    });
  }

  get #serving(): boolean {
    const { members } = this.#conductor;
    const hasIngress = members.some(({ role, completed }) => role === 'ingress' && completed === RUNNING.index);
    return this.bus.connected && hasIngress && members.some(({ pools }) => pools.length > 0);
  }

  async #startCluster(): Promise<void> {
    const { expectMembers } = this.#options;
    this.tell(ROLL_CALLS, { from: this.id });
    await (expectMembers ? this.#conductor.whenPresent(expectMembers) : sleep(HEARTBEAT_MS));
    await this.#conductor.startUp();
  }

  #report({ member, stage, phase, message }: Failure): void {
    // Whoever starts a known set of members together hears of their failures from them, and ends the start-up.
    if (this.#options.expectMembers && !super.ready) return;
    log.error('{} failed in {} ({}): {}', member, phase, stage, message);
  }
}
