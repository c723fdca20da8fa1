import { setTimeout as sleep } from 'node:timers/promises';
import { Condition } from '../../../shared/async.ts';
import { ConfigError } from '../../../shared/config/problems.ts';
import type { Snapshot } from '../../../shared/config/snapshot.ts';
import { messageOf } from '../../../shared/errors.ts';
import { RUNNING } from '../../../shared/lifecycle/phases.ts';
import { getLogger } from '../../../shared/logging/logger.ts';
import { HEARTBEAT_MS, type Heartbeat } from '../../../shared/protocol/control.ts';
import type { Conductor } from '../conductor.ts';
import { digestOf } from '../snapshots/history.ts';
import { Reign, type Realm } from '../snapshots/reign.ts';
import { activeEntry } from './ledger.ts';

const log = getLogger('penstock.coordinator');

export interface Succession {
  /** Whether the coordinator has just been started, and so looks at its files. */
  isStart: boolean;
  /** The step that the last leader had announced. */
  step: number;
  /** The snapshot that the coordinator itself runs, which stands in for a store that has been wiped. */
  inMemory: Snapshot | undefined;
  /** The ledger's `loaded`, as last seen. */
  loaded: string | null;
}

/** One term as leader: chooses between the files and the active snapshot, and takes the phases on from where they are. */
export class Leader {
  readonly reign: Reign;
  /** Whether start-up is behind it, and the snapshot has its number if it is to get one. */
  settled = false;
  readonly #realm: Realm;
  readonly #conductor: Conductor;
  readonly #deposed: AbortSignal;
  readonly #changes = new Condition();

  constructor(realm: Realm, conductor: Conductor, deposed: AbortSignal) {
    this.reign = new Reign(realm, deposed);
    this.#realm = realm;
    this.#conductor = conductor;
    this.#deposed = deposed;
  }

  hear(heartbeat: Heartbeat): void {
    this.reign.hear(heartbeat);
    this.#changes.check();
  }

  /** Call it once the members have answered a roll call. It rejects if there is no configuration to run. */
  async lead({ isStart, step, inMemory, loaded }: Succession): Promise<void> {
    const { ledger } = this.#realm.lease;
    const isRunning = this.#conductor.members.some(({ completed }) => completed >= 0 && completed <= RUNNING.index);
    const hasSnapshot = activeEntry(ledger) !== undefined;
    let reloadDue = false;
    if (!hasSnapshot) {
      const snapshot = inMemory ?? this.#realm.load().snapshot;
      await this.#persist(() => this.reign.startWith(snapshot, loaded ?? undefined));
    } else if (isStart) {
      const changed = this.#changedFiles();
      if (changed && !isRunning) await this.#persist(() => this.reign.startWith(changed));
      else if (changed) reloadDue = true;
      else this.#noteRollback();
    }
    await this.#conductor.startUp(isRunning ? step : 0, this.#deposed);
    if (this.#conductor.failures.length > 0) {
      this.settled = true;
      await this.#changes.until(() => this.#conductor.members.some(({ pools }) => pools.length > 0));
    }
    await this.#persist(() => this.reign.confirmStart());
    this.settled = true;
    if (reloadDue) await this.reign.obey({ kind: 'reload' });
  }

  #changedFiles(): Snapshot | undefined {
    const { active, loaded } = this.#realm.lease.ledger;
    try {
      const { snapshot } = this.#realm.load();
      return digestOf(snapshot) === loaded ? undefined : snapshot;
    } catch (error) {
      if (!(error instanceof ConfigError)) throw error;
      log.error('carries on from snapshot {}, as the files are not valid: {}', active, this.#realm.mask(error.message));
      return undefined;
    }
  }

  #noteRollback(): void {
    const { ledger } = this.#realm.lease;
    if (activeEntry(ledger)?.digest === ledger.loaded) return;
    log.warn(
      'runs snapshot {}, which was rolled back to, and not the files; penstock reload takes them up',
      ledger.active,
    );
  }

  /** Outlasts an outage of NATS. */
  async #persist(write: () => Promise<void>): Promise<void> {
    for (let attempt = 0; ; attempt++) {
      this.#deposed.throwIfAborted();
      try {
        await write();
        return;
      } catch (error) {
        if (error instanceof ConfigError) throw error;
        if (attempt === 0) log.warn('cannot store the configuration yet: {}', messageOf(error));
        await sleep(HEARTBEAT_MS);
      }
    }
  }
}
