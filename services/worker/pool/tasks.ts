import type { BusOptions } from '../../../shared/cluster/bus.ts';
import type { Snapshot } from '../../../shared/config/snapshot.ts';
import type { PipelineOutline } from '../../../shared/protocol/orders.ts';

/** What a thread is given when it is created. */
export interface ThreadSetup {
  /** Such as `worker-1a2b3c4d/default-2`. */
  name: string;
  /** Its mark on the tickets that it claims. */
  number: number;
  snapshot: Snapshot;
  /** A thread connects only if the application has actors. */
  nats: BusOptions;
  /** Null for a thread that holds actors, and takes no requests. */
  tickets: SharedArrayBuffer | null;
  ring: SharedArrayBuffer;
  vitals: SharedArrayBuffer;
}

/** What a thread posts to its worker after an uncaught error. Any other message says that there are parcels. */
export const TAINTED = 'tainted';

export type ApplicationOutline = Pick<PipelineOutline, 'routes' | 'actors'>;

/** What a worker, which loads no application, learns of it from a step. */
export interface StepOutcome {
  hasActors: boolean;
  /** From the first step only. */
  outline?: ApplicationOutline;
}

/** The Piscina tasks of a thread. Parcels are encoded, and their ids are tickets. */
export type Task =
  /** Runs one stage's handlers. */
  | { type: 'step'; step: number }
  /** Requests that the thread may claim. Done once each has been started, here or elsewhere. */
  | { type: 'offer'; parcels: Uint8Array }
  /** Chunks, credit and aborts for requests that the thread has claimed. */
  | { type: 'deliver'; parcels: Uint8Array };
