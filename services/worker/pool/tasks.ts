import type { BusOptions } from '../../../shared/cluster/bus.ts';
import type { Snapshot } from '../../../shared/config/snapshot.ts';
import type { PipelineOutline } from '../../../shared/protocol/orders.ts';
import type { Parcel } from '../../../shared/protocol/parcels.ts';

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
  /** The rings of the requests that it may claim, and of all that it has to say. */
  offers: SharedArrayBuffer;
  output: SharedArrayBuffer;
  vitals: SharedArrayBuffer;
}

/** What a thread posts to its worker. Each also says that its output may hold parcels. */
export const Signal = {
  Output: 0,
  /** Each request of the offer has been started, here or elsewhere. */
  OfferClosed: 1,
  /** It has had an uncaught error. */
  Tainted: 2,
} as const;

export type ApplicationOutline = Pick<PipelineOutline, 'routes' | 'actors'>;

/** What a worker, which loads no application, learns of it from a step. */
export interface StepOutcome {
  hasActors: boolean;
  /** From the first step only. */
  outline?: ApplicationOutline;
}

/** The Piscina tasks of a thread. Requests come through a ring instead, at a third of the cost. */
export type Task =
  /** Runs one stage's handlers. */
  | { type: 'step'; step: number }
  /** Chunks, credit and aborts for requests that the thread has claimed: the parcels' ids are tickets. */
  | { type: 'deliver'; parcels: Parcel[] };
