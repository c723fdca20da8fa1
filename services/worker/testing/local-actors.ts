import type { ActorDefinition } from '../../../shared/app/actor.ts';
import type { ActorSettings } from '../../../shared/config/config.ts';
import { MOVED, type ActorRoute } from '../../../shared/protocol/actor-call.ts';
import { ActorHost } from '../thread/actors/host.ts';
import { MemoryActorStore } from '../thread/actors/memory-store.ts';

/** A cluster of one thread, which owns every actor and stores them in memory. */
export class LocalActors {
  readonly #settings: ActorSettings;
  readonly #definitions: () => readonly ActorDefinition[];
  #host: ActorHost | undefined;
  #stopped = false;

  /** `definitions` is asked once the application has loaded. */
  constructor(settings: ActorSettings, definitions: () => readonly ActorDefinition[]) {
    this.#settings = settings;
    this.#definitions = definitions;
  }

  readonly route: ActorRoute = (call) => (this.#stopped ? Promise.resolve(MOVED) : this.#open().call(call));

  start(): Promise<void> {
    return this.#open().rebalance();
  }

  async stop(): Promise<void> {
    this.#stopped = true;
    await this.#host?.drain();
  }

  #open(): ActorHost {
    return (this.#host ??= new ActorHost({
      definitions: this.#definitions(),
      store: new MemoryActorStore(),
      settings: this.#settings,
      owns: () => true,
      route: this.route,
    }));
  }
}
