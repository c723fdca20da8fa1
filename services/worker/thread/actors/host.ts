import type { ActorDefinition } from '../../../../shared/app/actor.ts';
import type { ActorSettings } from '../../../../shared/config/config.ts';
import { getLogger, type Logger } from '../../../../shared/logging/logger.ts';
import { actorName, MOVED, refusal } from '../../../../shared/protocol/actor-call.ts';
import type { ActorCall, ActorReply, ActorRoute } from '../../../../shared/protocol/actor-call.ts';
import type { ActorCounts } from '../../../../shared/protocol/control.ts';
import { MAX_FAILING_REPORTED } from '../../actors/limits.ts';
import { Activation, type Home } from './activation.ts';
import { AlarmClock, type Rung } from './alarm-clock.ts';
import { ActorCaller, unknownActor } from './caller.ts';
import { errorReply } from './failures.ts';
import type { ActorStore, Alarm } from './store.ts';

/** More than a heartbeat shows, so that no secret is cut in two before it is masked. */
const MAX_FAILURE_LENGTH = 8192;
/** How many may be falling asleep beyond `maxActivations`. */
const MAX_LEAVING = 1024;
const REPORT_INTERVAL_MS = 5000;

const log = getLogger('penstock.actors');

export interface ActorHostOptions {
  readonly definitions: readonly ActorDefinition[];
  readonly store: ActorStore;
  readonly settings: ActorSettings;
  /** Whether this thread is the actor's owner at this moment. */
  readonly owns: (type: string, key: string) => boolean;
  /** For the calls that actors make. */
  readonly route: ActorRoute;
}

/** The actors of one thread. */
export class ActorHost {
  readonly #types = new Map<string, { definition: ActorDefinition; log: Logger }>();
  readonly #settings: ActorSettings;
  readonly #owns: ActorHostOptions['owns'];
  readonly #caller: ActorCaller;
  readonly #home: Home;
  /** The least recently used comes first. */
  readonly #activations = new Map<string, Activation>();
  #draining = false;
  #reportedAt = 0;

  constructor({ definitions, store, settings, owns, route }: ActorHostOptions) {
    for (const definition of definitions) {
      this.#types.set(definition.name, { definition, log: getLogger(`actor.${definition.name}`) });
    }
    this.#settings = settings;
    this.#owns = (type, key) => !this.#draining && owns(type, key);
    this.#caller = new ActorCaller(settings, route);
    this.#caller.register(definitions);
    const report = (error: unknown): void => this.#report(error);
    // The alarms of a type that this release of the application lacks are left for one that has it.
    const rings = (type: string, key: string): boolean => this.#types.has(type) && this.#owns(type, key);
    this.#home = {
      store,
      report,
      owns: this.#owns,
      clock: new AlarmClock({ store, report, owns: rings, ring: (alarm) => this.#ring(alarm) }),
      onGone: ({ subject }) => void this.#activations.delete(subject.name),
    };
  }

  /** Never rejects. */
  call(call: ActorCall): Promise<ActorReply> {
    const found = this.#find(call.type, call.key);
    return found instanceof Activation ? found.call(call) : Promise.resolve(found);
  }

  /** Call it once the application runs, and after each change of `owns`. Reminders fire only after the first time. */
  async rebalance(): Promise<void> {
    const remembers = !this.#draining && [...this.#types.values()].some(({ definition }) => definition.durable);
    await Promise.all([this.#releaseOthers(), remembers && this.#home.clock.restart()]);
  }

  /** Finishes the calls that it has, and puts every actor to sleep. Further calls get `moved`. */
  async drain(): Promise<void> {
    this.#draining = true;
    this.#home.clock.stop();
    await this.#releaseOthers();
  }

  counts(): ActorCounts {
    const active = new Map([...this.#types.keys()].map((type) => [type, 0]));
    const failing: ActorCounts['failing'] = [];
    for (const { subject, failure } of this.#activations.values()) {
      const type = subject.definition.name;
      if (!failure) active.set(type, (active.get(type) ?? 0) + 1);
      else if (failing.length < MAX_FAILING_REPORTED) {
        const message = failure.message.slice(0, MAX_FAILURE_LENGTH);
        failing.push({ actor: subject.name, failures: failure.count, message });
      }
    }
    return { activations: Array.from(active, ([type, count]) => ({ type, count })), failing };
  }

  async #releaseOthers(): Promise<void> {
    const others = [...this.#activations.values()].filter(
      ({ subject }) => !this.#owns(subject.definition.name, subject.key),
    );
    await Promise.all(others.map((activation) => activation.sleep()));
  }

  async #ring(alarm: Alarm): Promise<Rung> {
    const found = this.#find(alarm.type, alarm.key);
    return found instanceof Activation ? found.ring(alarm) : 'unheard';
  }

  /** The actor's activation, or the reason why it cannot have one here. */
  #find(type: string, key: string): Activation | ActorReply {
    if (!this.#owns(type, key)) return MOVED;
    const name = actorName(type, key);
    let activation = this.#activations.get(name);
    if (activation) {
      this.#activations.delete(name);
    } else {
      const known = this.#types.get(type);
      if (!known) return errorReply(unknownActor(type));
      if (!this.#makeRoom()) return refusal(503, 'Too many actors are busy.');
      activation = new Activation({ ...known, key, name, settings: this.#settings, caller: this.#caller }, this.#home);
    }
    this.#activations.set(name, activation);
    return activation;
  }

  /** The newcomer does not wait for the deactivate hook of the one that makes way, unless very many are at it. */
  #makeRoom(): boolean {
    const { maxActivations } = this.#settings;
    if (this.#activations.size < maxActivations) return true;
    if (this.#activations.size >= maxActivations + MAX_LEAVING) return false;
    for (const activation of this.#activations.values()) if (activation.sleepIfIdle()) return true;
    return false;
  }

  #report(error: unknown): void {
    if (Date.now() - this.#reportedAt < REPORT_INTERVAL_MS) return;
    this.#reportedAt = Date.now();
    log.warn('the store of actor state has failed; calls are tried again until their deadline', error);
  }
}
