import type { ActorDefinition } from '../../../../shared/app/actor.ts';
import type { ActorSettings } from '../../../../shared/config/config.ts';
import type { ActorCall, ActorReply, ActorRoute } from '../../../../shared/protocol/actor-call.ts';
import type { ActorStore } from './store.ts';

export interface ActorHostOptions {
  readonly definitions: readonly ActorDefinition[];
  readonly store: ActorStore;
  readonly settings: ActorSettings;
  /** Whether this thread is the actor's owner at this moment. */
  readonly owns: (type: string, key: string) => boolean;
  /** For the calls that actors make. */
  readonly route: ActorRoute;
}

export interface ActorCounts {
  /** Activations by type. */
  readonly active: Record<string, number>;
  /** Since the host was made. */
  readonly activations: number;
  /** Some of the actors whose last activation failed. */
  readonly failing: { type: string; key: string; failures: number; message: string }[];
}

/** The actors of one thread. */
export declare class ActorHost {
  constructor(options: ActorHostOptions);
  /** Never rejects. */
  call(call: ActorCall): Promise<ActorReply>;
  /** Call it once the application runs, and after each change of `owns`. Reminders fire only after the first time. */
  rebalance(): Promise<void>;
  /** Finishes the calls that it has, and puts every actor to sleep. Further calls get `moved`. */
  drain(): Promise<void>;
  counts(): ActorCounts;
}
