import type { Bus } from '../../shared/cluster/bus.ts';
import { Courier } from '../../shared/cluster/courier.ts';
import { IdTable } from '../../shared/id-table.ts';
import { Component } from '../../shared/lifecycle/component.ts';
import { getLogger } from '../../shared/logging/logger.ts';
import { AbortReason, Kind, type Parcel } from '../../shared/protocol/parcels.ts';
import { WorkerDirectory, type KnownWorker, type PoolLoad } from './worker-directory.ts';

const log = getLogger('penstock.ingress');

export interface Recipient {
  receive(parcel: Parcel): void;
}

/** A request in the hands of one worker. Another attempt is another assignment, so a late answer finds nobody. */
export interface Assignment {
  readonly id: number;
  readonly worker: KnownWorker;
  readonly load: PoolLoad;
  readonly recipient: Recipient;
}

/** Gives requests to workers, knows which worker holds which, and brings each parcel back to its request. */
export class Dispatcher extends Component {
  readonly workers: WorkerDirectory;
  readonly #bus: Bus;
  readonly #courier: Courier;
  readonly #assignments = new IdTable<Assignment>();

  constructor(bus: Bus, ingressId: string) {
    super('dispatcher');
    this.#bus = bus;
    this.#courier = this.add(new Courier(bus, ingressId, (worker, parcel) => this.#receive(worker, parcel)));
    this.workers = this.add(new WorkerDirectory((worker) => this.#giveUpOn(worker)));
  }

  /** Returns undefined when no worker but those to `avoid` has room. `deadline` is by this machine's clock. */
  assign(
    recipient: Recipient,
    pool: string,
    deadline: number,
    request: Uint8Array,
    avoid?: readonly string[],
  ): Assignment | undefined {
    const load = this.#bus.connected ? this.workers.leastLoaded(pool, avoid) : undefined;
    if (!load) return undefined;
    const { worker } = load;
    const assignment: Assignment = { id: this.#assignments.nextId(), worker, load, recipient };
    this.#assignments.set(assignment.id, assignment);
    load.outstanding++;
    this.#courier.send(worker.id, [Kind.Request, assignment.id, deadline + worker.clockOffset, request, pool]);
    return assignment;
  }

  send({ id, worker }: Assignment, kind: number, value: number, bytes: Uint8Array | null): void {
    this.#courier.send(worker.id, [kind, id, value, bytes]);
  }

  release({ id, load }: Assignment): void {
    if (this.#assignments.delete(id)) load.outstanding--;
  }

  #receive(worker: string, parcel: Parcel): void {
    const assignment = this.#assignments.get(parcel[1]);
    if (assignment?.worker.id === worker) assignment.recipient.receive(parcel);
  }

  #giveUpOn(worker: string): void {
    const held = this.#assignments.values().filter((assignment) => assignment.worker.id === worker);
    if (held.length > 0) log.warn('{} is gone, and held {} requests', worker, held.length);
    for (const assignment of held) {
      // In case it is only paused, and wakes to find them.
      this.send(assignment, Kind.Abort, AbortReason.ClientGone, null);
      assignment.recipient.receive([Kind.Abort, assignment.id, AbortReason.Lost, null]);
    }
    this.#courier.forget(worker);
  }
}
