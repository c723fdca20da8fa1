import path from 'node:path';
import { Component } from '../../../shared/lifecycle/component.ts';
import type { Role } from '../../../shared/protocol/control.ts';
import { Broker } from '../broker/broker.ts';
import { NATS_FLAGS, type Flags, type StartFlags } from '../flags.ts';
import { MemberProcess } from './member-process.ts';

/** What a member may need to stop, beyond its drain: its SHUTDOWN handlers, and the flushing of its events. */
const GRACE_AFTER_DRAIN_MS = 30_000;

/** A whole cluster on one machine: the broker, unless there is one already, and each member as a process. */
export class Supervisor extends Component {
  readonly ingress: MemberProcess;
  readonly coordinator: MemberProcess;
  readonly #workers: MemberProcess[];
  readonly #members: MemberProcess[];
  #serving = false;

  constructor(flags: StartFlags) {
    super('supervisor', { singleUse: true });
    const broker = flags.nats ? undefined : this.add(new Broker({ dataDir: path.resolve(flags.dataDir) }));
    const member = (role: Role, own: () => Partial<Flags> = () => ({})): MemberProcess =>
      this.add(
        new MemberProcess({
          role,
          flags: () => ({
            ...flags,
            ...(broker && accessTo(broker)),
            adminToken: undefined,
            healthPort: undefined,
            ...own(),
          }),
          graceMs: flags.drainTimeout * 1000 + GRACE_AFTER_DRAIN_MS,
        }),
      );
    // Children stop in reverse, so the sink outlives everything that sends it events.
    const sink = member('log-sink');
    this.coordinator = member('coordinator', () => ({
      adminToken: flags.adminToken,
      adminPort: portOf(this.coordinator.url) ?? flags.adminPort,
      // Only the first start waits for the others: later, any of them may be down.
      expectMembers: this.coordinator.url ? undefined : this.#members.length,
    }));
    this.#workers = Array.from({ length: flags.workers }, () => member('worker'));
    this.ingress = member('ingress', () => ({
      port: portOf(this.ingress.url) ?? flags.port,
      healthPort: portOf(this.ingress.healthUrl) ?? flags.healthPort,
    }));
    this.#members = [sink, this.coordinator, ...this.#workers, this.ingress];
  }

  get stoppedBadly(): boolean {
    return this.#members.some((member) => member.stoppedBadly);
  }

  /** Rejects with the first member's failure. */
  async whenServing(): Promise<void> {
    await Promise.all(this.#members.map((member) => member.whenReady()));
    this.#serving = true;
  }

  protected override async onStop(): Promise<void> {
    for (const member of this.#members) member.release();
    if (!this.#serving) {
      await Promise.all(this.#members.map((member) => member.kill()));
      return;
    }
    // While the ingress finishes its requests, the workers must still take them.
    await this.ingress.stop();
    await this.coordinator.shutDownCluster();
    await Promise.all(this.#workers.map((worker) => worker.stop()));
  }
}

/** Variables that are meant for another NATS must not reach the members. */
function accessTo(broker: Broker): Partial<Flags> {
  return { ...Object.fromEntries(NATS_FLAGS.map((name) => [name, undefined])), nats: broker.url };
}

/** A member that is started again keeps its port, even if that was picked for it. */
function portOf(url: string | undefined): number | undefined {
  return url === undefined ? undefined : Number(url.slice(url.lastIndexOf(':') + 1));
}
