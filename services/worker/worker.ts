import { finishesWithin } from '../../shared/async.ts';
import { Courier } from '../../shared/cluster/courier.ts';
import { Member, type MemberOptions } from '../../shared/cluster/member.ts';
import { Roster } from '../../shared/cluster/roster.ts';
import { IdTable } from '../../shared/id-table.ts';
import { stepOf, type Step } from '../../shared/lifecycle/phases.ts';
import { getLogger } from '../../shared/logging/logger.ts';
import { HEARTBEATS, type Heartbeat } from '../../shared/protocol/control.ts';
import { AbortReason, isFinal, Kind, type Parcel } from '../../shared/protocol/parcels.ts';
import { ActorCrew } from './actors/actor-crew.ts';
import type { Job } from './pool/job.ts';
import { Pool } from './pool/pool.ts';
import { FIRST_THREAD_STEP } from './pool/thread-crew.ts';

const log = getLogger('penstock.worker');

const FIRST_SHUTDOWN_STEP = stepOf('before', 'SHUTDOWN');
/** Long enough for the watchdog to end a thread that ignores being cut off. */
const CUT_OFF_MS = 1000;

export interface WorkerOptions extends MemberOptions {
  /** How long a stopping worker waits for the requests that it holds. */
  drainTimeoutMs: number;
}

/** Takes requests from NATS to its pools' threads, and their answers back. It runs none of the application's code. */
export class Worker extends Member {
  readonly #options: WorkerOptions;
  readonly #courier: Courier;
  readonly #pools = new Map<string, Pool>();
  /** The requests in progress, by ingress and by that ingress's id. */
  readonly #held = new Map<string, IdTable<{ pool: Pool; job: Job }>>();
  #actors: ActorCrew | undefined;

  constructor(options: WorkerOptions) {
    super('worker', ['app', 'limits', 'pools', 'valves'], options);
    this.#options = options;
    this.#courier = this.add(new Courier(this.bus, this.id, (ingress, parcel) => this.#receive(ingress, parcel)));
    const ingresses = this.add(new Roster(({ id }) => this.#abandonRequestsOf(id)));
    ingresses.on('start', () => {
      this.listen(HEARTBEATS, (heartbeat) => {
        if (heartbeat.role === 'ingress') ingresses.hear(heartbeat);
      });
    });
  }

  protected override async runStep(step: Step): Promise<void> {
    await super.runStep(step);
    if (step === FIRST_THREAD_STEP) await this.#openPools();
    // The application's SHUTDOWN handlers close what its requests use, so the requests finish first.
    if (step === FIRST_SHUTDOWN_STEP) await this.#drain();
    const pools = [...this.#pools.values()];
    await Promise.all([...pools.map((pool) => pool.runStep(step)), this.#actors?.runStep(step)]);
    if (step === FIRST_THREAD_STEP && pools.some((pool) => pool.hasActors)) await this.#hireActorCrew();
  }

  protected override offer(): Pick<Heartbeat, 'pools' | 'actors'> {
    const open = this.ready ? [...this.#pools.values()] : [];
    const pools = open.map(({ settings }) => ({ name: settings.name, capacity: settings.maxRequests }));
    return this.#actors ? { pools, actors: this.#actors.presence } : { pools };
  }

  async #openPools(): Promise<void> {
    const { snapshot, config } = this.settings;
    for (const settings of config.pools) {
      const pool: Pool = new Pool(
        { workerId: this.id, settings, snapshot, nats: this.#options.nats, phaseTimeout: config.phaseTimeout },
        {
          answer: (job, parcel) => this.#answer(job, parcel),
          log: (event) => this.outbox.logEncoded(event),
          failed: (cause) => this.fail(cause),
        },
      );
      this.#pools.set(settings.name, await this.launch(pool));
    }
  }

  async #hireActorCrew(): Promise<void> {
    const crew = new ActorCrew(
      { workerId: this.id, ...this.settings, nats: this.#options.nats },
      {
        changed: () => this.beat(),
        log: (event) => this.outbox.logEncoded(event),
        failed: (cause) => this.fail(cause),
      },
    );
    this.#actors = await this.launch(crew);
    await crew.runStep(FIRST_THREAD_STEP);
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
    const pool = this.ready ? this.#pools.get(poolName) : undefined;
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
    const { drainTimeoutMs } = this.#options;
    this.#actors?.handOver();
    // This heartbeat offers no pools, so the ingresses send nothing more.
    this.beat();
    const pools = [...this.#pools.values()];
    const idle = Promise.all(pools.map((pool) => pool.whenIdle()));
    if (await finishesWithin(drainTimeoutMs, idle)) return;
    log.warn('cutting off the requests that are still running after {} ms', drainTimeoutMs);
    for (const pool of pools) pool.abortAll();
    await finishesWithin(CUT_OFF_MS, idle);
  }
}
