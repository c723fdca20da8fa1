import type { Reconfiguration, Settings } from '../../shared/cluster/config-follower.ts';
import { Courier } from '../../shared/cluster/courier.ts';
import { Member, type MemberOptions } from '../../shared/cluster/member.ts';
import { takeOrders } from '../../shared/cluster/orders.ts';
import { IdTable } from '../../shared/id-table.ts';
import { stepOf, type Step } from '../../shared/lifecycle/phases.ts';
import { getLogger } from '../../shared/logging/logger.ts';
import { HEARTBEATS, ROLL_CALLS, type Heartbeat } from '../../shared/protocol/control.ts';
import { DESCRIBE, DRAIN } from '../../shared/protocol/orders.ts';
import { AbortReason, isFinal, Kind, type Parcel } from '../../shared/protocol/parcels.ts';
import type { Reading } from '../../shared/telemetry/metrics/readings.ts';
import { SpanOutlet } from '../../shared/telemetry/span-outlet.ts';
import { Generations } from './generations.ts';
import { outlineOf } from './outline.ts';
import { Peers } from './peers.ts';
import type { Job } from './pool/job.ts';
import type { Pool } from './pool/pool.ts';
import { FIRST_THREAD_STEP } from './pool/thread-crew.ts';

const log = getLogger('penstock.worker');

const FIRST_SHUTDOWN_STEP = stepOf('before', 'SHUTDOWN');

export interface WorkerOptions extends MemberOptions {
  /** How long a stopping worker waits for the requests that it holds. */
  drainTimeoutMs: number;
}

/** Takes requests from NATS to its pools' threads, and their answers back. It runs none of the application's code. */
export class Worker extends Member {
  readonly #courier: Courier;
  readonly #peers: Peers;
  readonly #generations: Generations;
  /** The requests in progress, by ingress and by that ingress's id. */
  readonly #held = new Map<string, IdTable<{ pool: Pool; job: Job }>>();

  constructor(options: WorkerOptions) {
    super('worker', ['app', 'limits', 'pools', 'valves'], options);
    this.add(new SpanOutlet(this.bus, this));
    this.#courier = this.add(new Courier(this.bus, this.id, (ingress, parcel) => this.#receive(ingress, parcel)));
    this.#peers = this.add(new Peers((ingress) => this.#abandonRequestsOf(ingress)));
    this.#peers.on('start', () => this.listen(HEARTBEATS, (heartbeat) => this.#peers.hear(heartbeat)));
    this.#generations = this.add(
      new Generations(
        { workerId: this.id, nats: options.nats, drainTimeoutMs: options.drainTimeoutMs },
        {
          answer: (job, parcel) => this.#answer(job, parcel),
          log: (event) => this.outbox.logEncoded(event),
          changed: () => this.beat(),
          failed: (cause) => this.fail(cause),
          whenActorsAreOn: (revision) => this.#peers.whenActorsAreOn(revision, this.id),
        },
      ),
    );
  }

  protected override onStart(): void {
    takeOrders(this.bus, this.id, DESCRIBE, () => outlineOf(this.#generations.current));
    takeOrders(this.bus, this.id, DRAIN, () => {
      log.info('{} is drained by order, and exits', this.id);
      this.askToStop();
      return null;
    });
  }

  protected override async runStep(step: Step): Promise<void> {
    await super.runStep(step);
    if (step === FIRST_THREAD_STEP) await this.#generations.openFirst(this.settings);
    // The application's SHUTDOWN handlers close what its requests use, so the requests finish first.
    if (step === FIRST_SHUTDOWN_STEP) await this.#drain();
    await this.#generations.current?.runStep(step);
  }

  protected override reconfigure(settings: Settings, unwanted: AbortSignal): Promise<Reconfiguration> {
    return this.#generations.prepare(settings, unwanted);
  }

  protected override offer(): Pick<Heartbeat, 'pools' | 'actors'> {
    const pools = this.ready ? this.#generations.pools : [];
    const { actors } = this.#generations;
    return actors ? { pools, actors } : { pools };
  }

  protected override measure(): Reading[] {
    return this.#generations.metrics.readings;
  }

  #receive(ingress: string, parcel: Parcel): void {
    if (parcel[0] === Kind.Request) {
      this.#admit(ingress, parcel);
      return;
    }
    const held = this.#held.get(ingress)?.get(parcel[1]);
    if (parcel[0] === Kind.Abort) held?.pool.abort(held.job, parcel[2]);
    else held?.pool.deliver(held.job, parcel);
  }

  #admit(ingress: string, [, id, deadline, request, poolName = '']: Parcel): void {
    const pool = this.ready ? this.#generations.poolFor(poolName) : undefined;
    const job = request && pool?.admit(ingress, id, deadline, request);
    if (!pool || !job) {
      this.#courier.send(ingress, [Kind.Abort, id, AbortReason.Refused, null]);
      return;
    }
    let held = this.#held.get(ingress);
    if (!held) this.#held.set(ingress, (held = new IdTable<{ pool: Pool; job: Job }>()));
    held.set(id, { pool, job });
  }

  #answer(job: Job, parcel: Parcel): void {
    if (isFinal(parcel)) this.#held.get(job.ingress)?.delete(job.id);
    this.#courier.send(job.ingress, parcel);
  }

  #abandonRequestsOf(ingress: string): void {
    for (const { pool, job } of this.#held.get(ingress)?.values() ?? []) pool.abort(job, AbortReason.ClientGone);
    this.#held.delete(ingress);
    this.#courier.forget(ingress);
  }

  async #drain(): Promise<void> {
    this.#generations.handOver();
    // This heartbeat offers no pools, so the ingresses send nothing more.
    this.beat();
    await Promise.all([this.#generations.drain(), this.#outwaitIngresses()]);
  }

  /**
   * What an ingress sent before it heard must be refused: were this worker gone, it would count as having perhaps run.
   * The first answer to a roll call may be a heartbeat that was on its way already, so there are two.
   */
  async #outwaitIngresses(): Promise<void> {
    for (let round = 0; round < 2 && this.bus.connected; round++) {
      this.tell(ROLL_CALLS, { from: this.id });
      await this.#peers.whenIngressesAnswer();
    }
  }
}
