import type { BusOptions } from '../../../shared/cluster/bus.ts';
import type { Config } from '../../../shared/config/config.ts';
import type { Snapshot } from '../../../shared/config/snapshot.ts';
import { Component } from '../../../shared/lifecycle/component.ts';
import { RUNNING, type Step } from '../../../shared/lifecycle/phases.ts';
import { getLogger } from '../../../shared/logging/logger.ts';
import { decode } from '../../../shared/protocol/codec.ts';
import { HEARTBEAT_MS, type ActorCounts, type Heartbeat, type HostPresence } from '../../../shared/protocol/control.ts';
import { Kind, type Parcel } from '../../../shared/protocol/parcels.ts';
import type { PoolThread } from '../pool/pool-thread.ts';
import { ThreadCrew, type Restarts } from '../pool/thread-crew.ts';
import { MAX_FAILING_REPORTED } from './limits.ts';

const log = getLogger('penstock.worker');

/** A thread that has not reported for this long is not running its event loop. */
const STUCK_MS = 5000;

/** What an actor thread tells its worker, twice a second. A Report without bytes is its last. */
export interface HostReport extends ActorCounts {
  address: string;
}

export interface ActorCrewOptions {
  workerId: string;
  snapshot: Snapshot;
  config: Config;
  nats: BusOptions;
}

export interface ActorCrewListener {
  /** The hosts are others now, which callers should hear at once. */
  changed(): void;
  log(event: Uint8Array): void;
  failed(cause: Error): void;
}

/**
 * The worker's threads that hold actors. Calls reach them over NATS, so all that is left to the worker is to announce
 * them and to replace those that die or are stuck.
 */
export class ActorCrew extends Component {
  readonly #listener: ActorCrewListener;
  readonly #crew: ThreadCrew;
  readonly #reports = new Map<PoolThread, { report: HostReport; silentTicks: number }>();
  #hostState: HostPresence['state'] = 'serving';

  constructor({ workerId, snapshot, config, nats }: ActorCrewOptions, listener: ActorCrewListener) {
    super('actors', { singleUse: true });
    this.#listener = listener;
    const setup = { snapshot, nats, tickets: null };
    this.#crew = this.add(
      new ThreadCrew(
        {
          name: `${workerId}/actors`,
          size: config.actors.threads,
          maxHeap: config.actors.maxHeap,
          phaseTimeout: config.phaseTimeout,
          setup,
        },
        {
          parcel: (parcel, thread) => this.#fromThread(parcel, thread),
          free: () => listener.changed(),
          ended: (thread) => this.#withdraw(thread),
          failed: (cause) => listener.failed(cause),
        },
      ),
    );
    this.on('periodic', () => this.#replaceStuckThreads());
  }

  get reports(): HostReport[] {
    return [...this.#reports].filter(([thread]) => thread.serving).map(([, { report }]) => report);
  }

  get restarts(): Restarts {
    return this.#crew.restarts;
  }

  get hostState(): HostPresence['state'] {
    return this.#hostState;
  }

  /** From the next heartbeat on, these threads have actors only while no others can take them. */
  handOver(): void {
    if (this.#hostState === 'serving') this.#hostState = 'stopping';
  }

  /** In the first step of SHUTDOWN the threads finish their calls and put their actors to sleep. */
  runStep(step: Step): Promise<void> {
    if (step.index > RUNNING.index && this.#hostState !== 'closing') {
      this.#hostState = 'closing';
      this.#listener.changed();
    }
    return this.#crew.runStep(step);
  }

  #fromThread([kind, , , bytes]: Parcel, thread: PoolThread): void {
    if (kind === Kind.Log && bytes) this.#listener.log(bytes);
    else if (bytes) this.#reports.set(thread, { report: decode(bytes) as HostReport, silentTicks: 0 });
    else this.#withdraw(thread);
  }

  #withdraw(thread: PoolThread): void {
    this.#reports.delete(thread);
    this.#listener.changed();
  }

  #replaceStuckThreads(): void {
    for (const [thread, latest] of this.#reports) {
      if (!thread.serving || ++latest.silentTicks * HEARTBEAT_MS <= STUCK_MS) continue;
      log.error('thread {} has been stuck in an actor for {} s, and is replaced', thread.name, STUCK_MS / 1000);
      this.#crew.replace(thread);
    }
  }
}

/** What a worker's heartbeat says of its actor threads. During a reload it has more than one crew. */
export function presenceOf(crews: readonly ActorCrew[]): NonNullable<Heartbeat['actors']> {
  const reports = crews.flatMap((crew) => crew.reports);
  const totals = new Map<string, number>();
  for (const { type, count } of reports.flatMap(({ activations }) => activations)) {
    totals.set(type, (totals.get(type) ?? 0) + count);
  }
  return {
    hosts: crews.flatMap((crew) => crew.reports.map(({ address }) => ({ address, state: crew.hostState }))),
    activations: Array.from(totals, ([type, count]) => ({ type, count })),
    failing: reports.flatMap(({ failing }) => failing).slice(0, MAX_FAILING_REPORTED),
  };
}
