import { randomUUID } from 'node:crypto';
import { Condition, finishesWithin, oneAtATime } from '../../../shared/async.ts';
import type { Bus } from '../../../shared/cluster/bus.ts';
import {
  fetchSnapshot,
  removeSnapshot,
  storedSnapshotIds,
  storeSnapshot,
} from '../../../shared/cluster/config-store.ts';
import type { Loaded } from '../../../shared/config/load.ts';
import { ConfigError } from '../../../shared/config/problems.ts';
import { restoreConfig, type Snapshot } from '../../../shared/config/snapshot.ts';
import { messageOf } from '../../../shared/errors.ts';
import { RUNNING } from '../../../shared/lifecycle/phases.ts';
import { getLogger } from '../../../shared/logging/logger.ts';
import type { Heartbeat } from '../../../shared/protocol/control.ts';
import type { Order, Outcome } from '../leadership/hotline.ts';
import type { Lease } from '../leadership/lease.ts';
import { activeEntry, type Ledger } from '../leadership/ledger.ts';
import { Ballot } from './ballot.ts';
import { digestOf, withNew, withRestored, type Stored } from './history.ts';

const log = getLogger('penstock.coordinator');

/** Running or waiting. */
const MAX_ORDERS = 8;
/** How long the answer to an order waits for the members to switch. */
const SWITCH_MS = 10_000;

export interface Realm {
  readonly bus: Bus;
  readonly lease: Lease;
  members(): Heartbeat[];
  load(): Loaded;
  announce(): void;
  /** Takes the secrets out of a message about `snapshot`. */
  mask(text: string, snapshot?: Snapshot): string;
}

/** The configuration during one term as leader: which snapshot is announced, and the reloads that change it. */
export class Reign {
  readonly #realm: Realm;
  readonly #deposed: AbortSignal;
  readonly #changes = new Condition();
  readonly #inTurn = oneAtATime();
  /** What the cluster starts with, until it has shown that it can and the snapshot has its number. */
  #onTrial: (Stored & { digest: string }) | undefined;
  #ballot: Ballot | undefined;
  #orders = 0;

  constructor(realm: Realm, deposed: AbortSignal) {
    this.#realm = realm;
    this.#deposed = deposed;
    deposed.addEventListener('abort', () => this.#changes.check());
  }

  /** The revision that members are to run. */
  get revision(): number | undefined {
    return (this.#onTrial ?? activeEntry(this.#realm.lease.ledger))?.revision;
  }

  get proposal(): number | undefined {
    return this.#ballot?.revision;
  }

  hear(heartbeat: Heartbeat): void {
    this.#ballot?.hear(heartbeat);
    this.#changes.check();
  }

  tick(): void {
    this.#ballot?.tick();
    this.#changes.check();
  }

  async startWith(snapshot: Snapshot, digest = digestOf(snapshot)): Promise<void> {
    this.#onTrial = { ...(await this.#store(snapshot)), digest };
  }

  /** Gives the snapshot that the cluster has started with its number. */
  confirmStart(): Promise<void> {
    return this.#inTurn(async () => {
      if (!this.#onTrial) return;
      const { digest, ...stored } = this.#onTrial;
      await this.#commit(stored, (ledger) => withNew(ledger, stored, digest, 'start'));
    });
  }

  /** Orders take turns, and each reload reads the files when its turn comes. */
  async obey(order: Order): Promise<Outcome> {
    if (this.#orders >= MAX_ORDERS) return { status: 429, problems: [`${MAX_ORDERS} reloads are in progress`] };
    this.#orders++;
    const outcome = await this.#inTurn(() => (order.kind === 'reload' ? this.#reload() : this.#rollBack(order.number)))
      .catch((cause: unknown): Outcome => {
        const status = cause instanceof ConfigError ? 422 : 503;
        return { status, problems: this.#realm.mask(messageOf(cause)).split('\n') };
      })
      .finally(() => this.#orders--);
    if ('snapshot' in outcome) log.info('snapshot {} is active after a {}', outcome.snapshot, order.kind);
    else log.warn('a {} has failed: {}', order.kind, outcome.problems.join('; '));
    return outcome;
  }

  async #reload(): Promise<Outcome> {
    const { snapshot, warnings } = this.#realm.load();
    const number = await this.#propose(snapshot, (ledger, stored) =>
      withNew(ledger, stored, digestOf(snapshot), 'reload'),
    );
    return { snapshot: number, warnings: warnings.map((warning) => this.#realm.mask(warning, snapshot)) };
  }

  async #rollBack(number: number): Promise<Outcome> {
    const entry = this.#realm.lease.ledger.snapshots.find((each) => each.number === number);
    if (!entry) return { status: 404, problems: [`there is no snapshot ${number}`] };
    const snapshot = await fetchSnapshot(this.#realm.bus, entry.revision);
    await this.#propose(snapshot, (ledger, stored) => withRestored(ledger, stored, number));
    return { snapshot: number, warnings: [] };
  }

  /** Even an old snapshot is stored anew, so that no vote on an earlier proposal can count for this one. */
  async #propose(snapshot: Snapshot, change: (ledger: Ledger, stored: Stored) => Partial<Ledger>): Promise<number> {
    const realm = this.#realm;
    const { phaseTimeout } = restoreConfig(snapshot, { needs: [] });
    const stored = await this.#store(snapshot);
    const ballot = (this.#ballot = new Ballot(stored.revision, realm.members()));
    try {
      realm.announce();
      await this.#waitFor(() => ballot.decided, phaseTimeout + SWITCH_MS);
      this.#deposed.throwIfAborted();
      if (ballot.objections.length > 0) {
        void this.#remove([stored.id]);
        throw new ConfigError(ballot.objections.map((objection) => realm.mask(objection, snapshot)));
      }
      await this.#commit(stored, (ledger) => change(ledger, stored));
    } finally {
      this.#ballot = undefined;
      realm.announce();
    }
    const number = realm.lease.ledger.active ?? 0;
    const lags = ({ completed, config }: Heartbeat): boolean =>
      completed === RUNNING.index && config?.active !== stored.revision;
    await this.#waitFor(() => !realm.members().some(lags), SWITCH_MS);
    return number;
  }

  async #commit({ id }: Stored, change: (ledger: Ledger) => Partial<Ledger>): Promise<void> {
    const { bus, lease } = this.#realm;
    // Listed ahead of a write that only the leader can make, so none of them is a successor's.
    const ids = await storedSnapshotIds(bus);
    const isKept = (each: string): boolean => lease.ledger.snapshots.some((entry) => entry.id === each);
    if (!isKept(id)) {
      await lease.record(change(lease.ledger), this.#deposed).catch((error: unknown) => {
        if (!isKept(id)) throw error;
      });
    }
    this.#onTrial = undefined;
    void this.#remove(ids.filter((each) => !isKept(each)));
  }

  async #store(snapshot: Snapshot): Promise<Stored> {
    this.#deposed.throwIfAborted();
    const id = randomUUID();
    return { id, revision: await storeSnapshot(this.#realm.bus, snapshot, id) };
  }

  /** What cannot be removed now goes with the next snapshot. */
  #remove(ids: string[]): Promise<unknown> {
    return Promise.allSettled(ids.map((id) => removeSnapshot(this.#realm.bus, id)));
  }

  async #waitFor(holds: () => boolean, ms: number): Promise<void> {
    // Once it is late the condition holds, so that its waiter is dropped.
    let late = false;
    late = !(await finishesWithin(
      ms,
      this.#changes.until(() => late || this.#deposed.aborted || holds()),
    ));
  }
}
