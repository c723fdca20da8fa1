import { finishesWithin } from '../../shared/async.ts';
import type { Bus } from '../../shared/cluster/bus.ts';
import { Courier } from '../../shared/cluster/courier.ts';
import { IdTable } from '../../shared/id-table.ts';
import { Component } from '../../shared/lifecycle/component.ts';
import { getLogger } from '../../shared/logging/logger.ts';
import type { Heartbeat } from '../../shared/protocol/control.ts';
import { AbortReason, Kind, type Parcel } from '../../shared/protocol/parcels.ts';
import { WorkerDirectory, type KnownWorker, type PoolLoad } from './worker-directory.ts';

const log = getLogger('penstock.ingress');

const ROUND_TRIP_MS = 250;
/** By then a worker has either been heard again, or has given this ingress up itself. */
const OWED_ABORTS_MS = 60_000;

export interface Recipient {
  receive(parcel: Parcel): void;
}

/** A request in the hands of one worker. Another attempt is another assignment, so a late answer finds nobody. */
export interface Assignment {
  readonly id: number;
  readonly worker: KnownWorker;
  readonly load: PoolLoad;
  readonly recipient: Recipient;
  /** The courier's batch in which the request left. */
  readonly batch: number;
}

/** Gives requests to workers, knows which worker holds which, and brings each parcel back to its request. */
export class Dispatcher extends Component {
  readonly workers: WorkerDirectory;
  readonly #bus: Bus;
  readonly #courier: Courier;
  readonly #assignments = new IdTable<Assignment>();
  /** Requests given up while their worker may have been out of reach. It is told again when it is next heard. */
  readonly #owedAborts = new Map<string, { ids: number[]; since: number }>();

  constructor(bus: Bus, ingressId: string) {
    super('dispatcher');
    this.#bus = bus;
    this.#courier = this.add(
      new Courier(bus, ingressId, (worker, parcel) => this.#receive(worker, parcel), {
        returned: (worker, batch) => this.#returned(worker, batch),
        reconnected: (worker) => this.#giveUp(this.#heldBy(worker), `${worker} lost its connection to NATS`),
      }),
    );
    this.workers = this.add(new WorkerDirectory((worker) => void this.#giveUpOn(worker)));
    bus.onChange(() => {
      if (!bus.connected) this.#giveUp(this.#assignments.values(), 'NATS is away');
    });
    this.on('periodic', () => this.#makeRound());
  }

  get connected(): boolean {
    return this.#bus.connected;
  }

  /** Whether no worker holds a request of this ingress. */
  get idle(): boolean {
    return this.#assignments.size === 0;
  }

  hear(heartbeat: Heartbeat): void {
    const { id: worker } = heartbeat;
    this.workers.hear(heartbeat);
    for (const id of this.#owedAborts.get(worker)?.ids ?? []) this.#abort(worker, id);
    this.#owedAborts.delete(worker);
  }

  /** Returns undefined when no worker but those to `avoid` has room. */
  choose(pool: string, avoid?: readonly string[]): PoolLoad | undefined {
    return this.#bus.connected ? this.workers.leastLoaded(pool, avoid) : undefined;
  }

  /** `deadline` is by this machine's clock. */
  assign(recipient: Recipient, load: PoolLoad, deadline: number, request: Uint8Array): Assignment {
    const { worker, pool } = load;
    const id = this.#assignments.nextId();
    const batch = this.#courier.send(worker.id, [Kind.Request, id, deadline + worker.clockOffset, request, pool]);
    const assignment: Assignment = { id, worker, load, recipient, batch };
    this.#assignments.set(id, assignment);
    load.outstanding++;
    return assignment;
  }

  send({ id, worker }: Assignment, kind: number, value: number, bytes: Uint8Array | null): void {
    this.#courier.send(worker.id, [kind, id, value, bytes]);
  }

  /** Sends now what would otherwise leave at the end of the turn. */
  flush(): void {
    this.#courier.flush();
  }

  release({ id, load }: Assignment): void {
    if (this.#assignments.delete(id)) load.outstanding--;
  }

  #receive(worker: string, parcel: Parcel): void {
    const assignment = this.#assignments.get(parcel[1]);
    if (assignment?.worker.id === worker) assignment.recipient.receive(parcel);
  }

  #makeRound(): void {
    for (const { id } of this.workers.busy) this.#courier.probe(id);
    for (const [worker, { since }] of this.#owedAborts) {
      if (performance.now() - since > OWED_ABORTS_MS) this.#owedAborts.delete(worker);
    }
  }

  #returned(worker: string, batch: number): void {
    // One that is stopping in good order stops listening before its last answers leave.
    if (this.workers.markUnreachable(worker)) void this.#giveUpOn(worker);
    for (const { id, recipient } of this.#heldBy(worker).filter((assignment) => assignment.batch === batch)) {
      recipient.receive([Kind.Abort, id, AbortReason.Refused, null]);
    }
  }

  async #giveUpOn(worker: string): Promise<void> {
    const held = this.#heldBy(worker);
    if (held.length > 0) {
      // After a round trip NATS has returned what it could not deliver, and those requests can all be saved.
      this.#courier.flush();
      await finishesWithin(
        ROUND_TRIP_MS,
        this.#bus.connection.flush().catch(() => undefined),
      );
      this.#giveUp(
        held.filter(({ id }) => this.#assignments.get(id)),
        `${worker} is gone`,
      );
    }
    this.#courier.forget(worker);
  }

  #giveUp(assignments: Assignment[], cause: string): void {
    if (assignments.length > 0) log.warn('{}, and {} requests were in progress', cause, assignments.length);
    for (const { id, worker, recipient } of assignments) {
      // In case it is only paused, and wakes to find them.
      this.#abort(worker.id, id);
      const owed = this.#owedAborts.get(worker.id) ?? { ids: [], since: performance.now() };
      owed.ids.push(id);
      this.#owedAborts.set(worker.id, owed);
      recipient.receive([Kind.Abort, id, AbortReason.Lost, null]);
    }
  }

  #abort(worker: string, id: number): void {
    this.#courier.send(worker, [Kind.Abort, id, AbortReason.ClientGone, null]);
  }

  #heldBy(worker: string): Assignment[] {
    return this.#assignments.values().filter((assignment) => assignment.worker.id === worker);
  }
}
