import { Condition, finishesWithin } from '../../../shared/async.ts';
import type { BusOptions } from '../../../shared/cluster/bus.ts';
import type { PoolSettings } from '../../../shared/config/config.ts';
import type { Snapshot } from '../../../shared/config/snapshot.ts';
import { IdTable } from '../../../shared/id-table.ts';
import { Component } from '../../../shared/lifecycle/component.ts';
import type { Step } from '../../../shared/lifecycle/phases.ts';
import { AbortReason, isFinal, Kind, type Parcel } from '../../../shared/protocol/parcels.ts';
import { logAbout, type Job } from './job.ts';
import type { PoolThread } from './pool-thread.ts';
import { MAX_RING_PARCEL_BYTES } from './ring.ts';
import { PATIENCE_MS, Scheduler } from './scheduler.ts';
import { Shedder } from './shedder.ts';
import type { ApplicationOutline } from './tasks.ts';
import { ThreadCrew, type Restarts } from './thread-crew.ts';
import { Tickets } from './tickets.ts';
import { Watchdog } from './watchdog.ts';

export interface PoolOptions {
  workerId: string;
  settings: PoolSettings;
  snapshot: Snapshot;
  nats: BusOptions;
  phaseTimeout: number;
}

export interface PoolListener {
  /** A parcel for the job's ingress, with that ingress's id. */
  answer(job: Job, parcel: Parcel): void;
  log(event: Uint8Array): void;
  failed(cause: Error): void;
}

export interface PoolCounts {
  /** Requests that no thread has started. */
  waiting: number;
  running: number;
  /** Since the pool was opened, like `restarts`. */
  shed: number;
  restarts: Restarts;
}

/** One named pool: admits requests up to its limit, and follows each until its last parcel has left. */
export class Pool extends Component {
  readonly settings: PoolSettings;
  readonly #listener: PoolListener;
  readonly #tickets: Tickets;
  readonly #spentTickets: number[];
  readonly #jobs = new IdTable<Job>();
  readonly #changes = new Condition();
  readonly #scheduler: Scheduler;
  readonly #crew: ThreadCrew;
  readonly #shedder: Shedder;
  #shed = 0;
  #patrol: NodeJS.Timeout | undefined;

  constructor({ workerId, settings, snapshot, nats, phaseTimeout }: PoolOptions, listener: PoolListener) {
    super(`pool ${settings.name}`, { singleUse: true });
    this.settings = settings;
    this.#listener = listener;
    this.#tickets = Tickets.withCapacity(settings.maxRequests);
    this.#spentTickets = this.#tickets.blanks();
    this.#scheduler = new Scheduler(this.#tickets, () => this.#crew.threads);
    this.#shedder = new Shedder(settings);
    const setup = { snapshot, nats, tickets: this.#tickets.memory };
    this.#crew = this.add(
      new ThreadCrew(
        {
          name: `${workerId}/${settings.name}`,
          size: settings.threads,
          maxHeap: settings.maxHeap,
          phaseTimeout,
          setup,
        },
        {
          parcel: (parcel) => this.#fromThread(parcel),
          free: (offered) => {
            this.#scheduler.offerClosed(offered.every(([, ticket]) => !this.#jobs.get(ticket)));
            this.#changes.check();
          },
          finish: (thread) => finishesWithin(settings.timeout, this.#whenFinished(thread)),
          died: (thread, cause) => this.#reportDeath(thread, cause),
          ended: (thread) => this.#giveUpOn(thread),
          failed: (cause) => listener.failed(cause),
        },
      ),
    );
    this.add(
      new Watchdog(settings.timeout, {
        jobs: () => this.#jobs.values(),
        expire: (job) => this.abort(job, AbortReason.Deadline),
        threads: () => this.#crew.threads,
        threadOf: (job) => this.#threadOf(job),
        replace: (thread) => this.#crew.replace(thread),
      }),
    );
  }

  /** Known once its threads have loaded the application. */
  get hasActors(): boolean {
    return this.#crew.threads.some((thread) => thread.hasActors);
  }

  get outline(): ApplicationOutline | undefined {
    return this.#crew.threads.find((thread) => thread.outline)?.outline;
  }

  get counts(): PoolCounts {
    const waiting = this.#scheduler.waiting().length;
    return { waiting, running: this.#jobs.size - waiting, shed: this.#shed, restarts: { ...this.#crew.restarts } };
  }

  runStep(step: Step): Promise<void> {
    return this.#crew.runStep(step);
  }

  /** Returns undefined when the pool is full or cannot get a thread to start, and for what no ingress would send. */
  admit(ingress: string, id: number, deadline: number, request: Uint8Array): Job | undefined {
    if (this.#crew.outOfOrder || request.length > MAX_RING_PARCEL_BYTES) return undefined;
    const spent = this.#spentTickets.pop();
    if (spent === undefined) return undefined;
    const ticket = this.#tickets.renew(spent);
    const job: Job = { ticket, ingress, id, request, deadline, queuedAt: null, offeredAt: -Infinity, expiredAt: null };
    this.#jobs.set(ticket, job);
    this.#scheduler.enqueue(job);
    this.#patrol ??= setInterval(() => this.#makeRound(), PATIENCE_MS);
    return job;
  }

  /** Passes a chunk or credit from the ingress to the thread that runs `job`. */
  deliver(job: Job, [kind, , value, bytes]: Parcel): void {
    this.#threadOf(job)?.deliver([kind, job.ticket, value, bytes]);
  }

  /** A job that has started keeps its place until its thread lets go of it, so the limit holds for abandoned work. */
  abort(job: Job, reason: number): void {
    if (this.#tickets.withdraw(job.ticket)) {
      this.#relay(job, [Kind.Abort, job.id, reason, null]);
      return;
    }
    // A refusal says that the request never started, and the ingress would run even a POST again.
    const cause = reason === AbortReason.Refused ? AbortReason.Deadline : reason;
    if (cause === AbortReason.Deadline) job.expiredAt ??= Date.now();
    job.deadline = Math.min(job.deadline, Date.now() + this.settings.timeout);
    this.deliver(job, [Kind.Abort, job.id, cause, null]);
  }

  whenIdle(): Promise<void> {
    return this.#changes.until(() => this.#jobs.size === 0);
  }

  /** Gives up every job now: those that wait go back to their ingress, and the others are cut off. */
  abortAll(): void {
    for (const job of this.#jobs.values()) this.abort(job, AbortReason.Refused);
  }

  protected override onStop(): void {
    clearInterval(this.#patrol);
  }

  /** A thread that is busy computing can neither say that it has written answers nor claim what it was offered. */
  #makeRound(): void {
    for (const thread of this.#crew.threads) thread.drain();
    this.#shedExcess();
    this.#scheduler.offerSoon();
    if (this.#jobs.size > 0) return;
    clearInterval(this.#patrol);
    this.#patrol = undefined;
  }

  #shedExcess(): void {
    const line = this.#scheduler.waiting();
    for (const job of this.#crew.outOfOrder ? line : this.#shedder.review(line, performance.now())) {
      if (!this.#tickets.withdraw(job.ticket)) continue;
      this.#shed++;
      this.#relay(job, [Kind.Abort, job.id, AbortReason.Overloaded, null]);
    }
  }

  #fromThread(parcel: Parcel): void {
    const [kind, ticket, , bytes] = parcel;
    if (kind === Kind.Log && bytes) {
      this.#listener.log(bytes);
      return;
    }
    const job = this.#jobs.get(ticket);
    if (!job) return;
    if (kind === Kind.Response) job.deadline = Infinity;
    parcel[1] = job.id;
    this.#relay(job, parcel);
  }

  #relay(job: Job, parcel: Parcel): void {
    this.#listener.answer(job, parcel);
    if (!isFinal(parcel)) return;
    this.#jobs.delete(job.ticket);
    this.#spentTickets.push(job.ticket);
    this.#changes.check();
  }

  async #whenFinished(thread: PoolThread): Promise<void> {
    await this.#changes.until(() => !thread.hasOffer || thread.dead);
    for (const job of this.#jobsOf(thread)) await this.#changes.until(() => !this.#jobs.get(job.ticket));
  }

  #reportDeath(thread: PoolThread, cause: Error): void {
    const { log, request } = logAbout(this.#jobs.get(thread.running));
    log.error('thread {} died in {}', thread.name, request, cause);
  }

  #giveUpOn(thread: PoolThread): void {
    for (const job of this.#jobsOf(thread)) {
      const blame = job.ticket === thread.running ? AbortReason.Culprit : AbortReason.Lost;
      this.#relay(job, [Kind.Abort, job.id, job.expiredAt === null ? blame : AbortReason.Deadline, null]);
    }
  }

  #jobsOf(thread: PoolThread): Job[] {
    return this.#jobs.values().filter((job) => this.#tickets.holder(job.ticket) === thread.number);
  }

  #threadOf(job: Job): PoolThread | undefined {
    return this.#crew.numbered(this.#tickets.holder(job.ticket));
  }
}
