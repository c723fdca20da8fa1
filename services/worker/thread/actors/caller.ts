import type { ActorDefinition, ActorLookup, ActorRef } from '../../../../shared/app/actor.ts';
import { hasBrand } from '../../../../shared/app/brand.ts';
import type { ActorSettings } from '../../../../shared/config/config.ts';
import { toError } from '../../../../shared/errors.ts';
import { HttpError } from '../../../../shared/http/http-error.ts';
import { mdcList } from '../../../../shared/logging/mdc.ts';
import { actorName, refusal } from '../../../../shared/protocol/actor-call.ts';
import type { ActorCall, ActorReply, ActorRoute } from '../../../../shared/protocol/actor-call.ts';
import { currentScope, scopeOf } from '../../../../shared/request-scope.ts';
import { idOf, Lanes, nestedId } from './call-ids.ts';
import { callSpan } from './call-span.ts';
import { errorOf } from './failures.ts';
import { SUPERSEDED } from './receipts.ts';
import { decodeValue, encodeValue } from './values.ts';

/** In UTF-16 code units. Encoded, the longest key still fits a NATS subject. */
const MAX_KEY_LENGTH = 1024;
const MAX_CHAIN_LENGTH = 32;

/** What a call passes on from the request that caused it. */
export type Origin = Pick<ActorCall, 'requestId' | 'trace' | 'context'>;

export const NO_ORIGIN: Origin = { requestId: null, trace: null, context: [] };

/** The method or hook that is making a call. */
export interface Parent {
  /** Null for a hook, which is not retried as such. */
  readonly id: string | null;
  /** It ends with the parent's own actor. */
  readonly chain: readonly string[];
  readonly deadline: number;
  readonly running: boolean;
  /** How often it has taken this step before. */
  count(step: string): number;
}

type Target = Pick<ActorCall, 'type' | 'key' | 'method' | 'args'>;

/** Turns `actor(type, key).method(…)` into calls on a route. */
export class ActorCaller {
  readonly #settings: ActorSettings;
  readonly #route: ActorRoute;
  readonly #lanes = new Lanes();
  #known = new Set<string>();

  constructor(settings: ActorSettings, route: ActorRoute = noRoute) {
    this.#settings = settings;
    this.#route = route;
  }

  register(definitions: readonly ActorDefinition[]): void {
    this.#known = new Set(definitions.map(({ name }) => name));
  }

  lookup(origin: Origin, parent?: Parent): ActorLookup {
    return <Own>(type: ActorDefinition<Own>, key: string) => {
      if (!hasBrand(type, 'actor')) throw new TypeError('actor() takes what defineActor made, and then a key');
      const ref: Record<string, unknown> = {};
      for (const method of Object.keys(type.methods as object)) {
        ref[method] = async (...args: unknown[]) => {
          const target = this.#target(type.name, key, method, args);
          const from = inScope(origin);
          const span = from.trace?.audience ? callSpan(from.trace, 'client', target) : undefined;
          try {
            const reply = await this.#send(target, span ? { ...from, trace: span.trace } : from, parent);
            if (reply.kind === 'value') return decodeValue(reply.value);
            throw reply.kind === 'error' ? errorOf(reply.error) : unavailable(type.name);
          } catch (error) {
            span?.fail(toError(error));
            throw error;
          } finally {
            span?.end();
          }
        };
      }
      return ref as ActorRef<Own>;
    };
  }

  #target(type: string, key: unknown, method: string, args: unknown[]): Target {
    if (!this.#known.has(type)) throw unknownActor(type);
    if (typeof key !== 'string') throw new TypeError(`the key of actor '${type}' must be a string, not ${typeof key}`);
    if (key.length > MAX_KEY_LENGTH) {
      throw new HttpError(400, `A key of the actor ${type} can have at most ${MAX_KEY_LENGTH} characters.`);
    }
    return { type, key, method, args: encodeValue(args, `the arguments of ${type}.${method}`) };
  }

  #send(target: Target, origin: Origin, parent: Parent | undefined): Promise<ActorReply> {
    return parent?.running ? this.#sendNested(target, origin, parent) : this.#sendAfresh(target, origin, []);
  }

  async #sendAfresh(target: Target, origin: Origin, chain: readonly string[]): Promise<ActorReply> {
    const lane = this.#lanes.take();
    try {
      return await this.#deliver(target, origin, idOf(lane), chain, Date.now() + this.#settings.callTimeout);
    } finally {
      this.#lanes.release(lane);
    }
  }

  async #sendNested(target: Target, origin: Origin, parent: Parent): Promise<ActorReply> {
    const name = actorName(target.type, target.key);
    const { id, chain, deadline } = parent;
    if (chain.includes(name)) {
      throw new Error(`a cycle of actor calls: ${[...chain.slice(chain.indexOf(name)), name].join(' -> ')}`);
    }
    if (chain.length >= MAX_CHAIN_LENGTH) {
      throw new RangeError(`the call of ${name} is nested more than ${MAX_CHAIN_LENGTH} actors deep`);
    }
    if (id === null) return this.#sendAfresh(target, origin, chain);
    const step = `${name}.${target.method}`;
    const reply = await this.#deliver(target, origin, nestedId(id, `${step} ${parent.count(step)}`), chain, deadline);
    // A call that its parent did not wait for can be overtaken by the next turn of the lane.
    const overtaken = reply.kind === 'error' && reply.error.name === SUPERSEDED && !parent.running;
    return overtaken ? this.#sendAfresh(target, origin, []) : reply;
  }

  #deliver(
    { type, key, method, args }: Target,
    { requestId, trace, context }: Origin,
    id: string,
    chain: readonly string[],
    deadline: number,
  ): Promise<ActorReply> {
    return new Promise((resolve, reject) => {
      const routed = this.#route({ id, type, key, method, args, chain, deadline, requestId, trace, context });
      const timer = setTimeout(() => resolve(tooLate(type)), Math.max(deadline - Date.now(), 0));
      void routed.then(resolve, reject).then(() => clearTimeout(timer));
    });
  }
}

/** The origin with the MDC as it is now. One without a request, such as a valve's own, takes the current request. */
function inScope(origin: Origin): Origin {
  const scope = origin.requestId === null ? currentScope() : scopeOf(origin.requestId);
  return scope ? { requestId: scope.requestId, trace: scope.trace, context: mdcList(scope) } : origin;
}

export function tooLate(type: string): ActorReply {
  return refusal(504, `The actor ${type} did not answer in time.`);
}

export function unknownActor(type: string): Error {
  return new Error(`the actor '${type}' is not registered; list it in the actors of defineApp`);
}

function unavailable(type: string): Error {
  return new HttpError(503, `The actor ${type} is not available.`);
}

function noRoute(): Promise<ActorReply> {
  return Promise.reject(new Error('actors cannot be called here'));
}
