import type { ActorDefinition } from '../../../shared/app/actor.ts';
import { finishesWithin } from '../../../shared/async.ts';
import type { ActorSettings } from '../../../shared/config/config.ts';
import { getLogger } from '../../../shared/logging/logger.ts';
import { actorName } from '../../../shared/protocol/actor-call.ts';
import { encode } from '../../../shared/protocol/codec.ts';
import type { Parcel } from '../../../shared/protocol/parcels.ts';
import { ActorHost } from '../thread/actors/host.ts';
import { KvActorStore } from '../thread/actors/kv-store.ts';
import type { HostReport } from './actor-crew.ts';
import type { ActorLink } from './actor-link.ts';
import { Reception } from './reception.ts';

const log = getLogger('penstock.worker');

/** A call that is still running after this is cut off with its thread, and its caller tries the next host. */
const HAND_OVER_MS = 5000;

export interface ResidenceOptions {
  definitions: readonly ActorDefinition[];
  settings: ActorSettings;
  /** Takes an encoded `HostReport` to the worker, and null once there are no more actors here. */
  report: (bytes: Uint8Array | null) => void;
}

/** What only an actor thread has: a host with its store, open to the cluster's calls. */
export class Residence {
  readonly #link: ActorLink;
  readonly #options: ResidenceOptions;
  readonly #host: ActorHost;
  readonly #reception: Reception;
  #open = false;

  private constructor(link: ActorLink, store: KvActorStore, options: ResidenceOptions) {
    const { definitions, settings } = options;
    const owns = (type: string, key: string): boolean => link.owns(actorName(type, key));
    this.#link = link;
    this.#options = options;
    this.#host = new ActorHost({ definitions, store, settings, owns, route: link.route });
    this.#reception = new Reception(
      (call) => this.#host.call(call),
      (caller, parcel) => link.send(caller, parcel),
    );
  }

  static async create(link: ActorLink, options: ResidenceOptions): Promise<Residence> {
    return new Residence(link, await KvActorStore.open(link.bus.connection, link.bus.replicas), options);
  }

  /** The first report makes the worker announce this host. */
  open(): void {
    this.#open = true;
    this.#report();
  }

  receive(caller: string, parcel: Parcel): void {
    this.#reception.receive(caller, parcel);
  }

  rebalance(): void {
    if (this.#open) this.#host.rebalance().catch((cause: unknown) => log.error('cannot rebalance the actors', cause));
  }

  tick(): void {
    this.#reception.tick();
    if (this.#open) this.#report();
  }

  async close(): Promise<void> {
    if (!(await finishesWithin(HAND_OVER_MS, this.#host.drain()))) {
      log.warn('cutting off the actors that are still running after {} ms', HAND_OVER_MS);
    }
    this.#open = false;
    this.#options.report(null);
  }

  #report(): void {
    const report: HostReport = { address: this.#link.address, ...this.#host.counts() };
    this.#options.report(encode(report));
  }
}
