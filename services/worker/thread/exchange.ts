import type { Request } from '../../../shared/app/request.ts';
import type { RequestHead, ResponseHead } from '../../../shared/protocol/request.ts';

/** A request as it is handed to the application, by the cluster or by `penstock/testing`. */
export interface Incoming {
  readonly head: RequestHead;
  /**
   * A small body arrives whole. A large one is fetched from the client only as it is iterated, once; the iteration
   * throws the signal's reason if the request is aborted.
   */
  readonly body: Uint8Array | AsyncIterable<Uint8Array> | null;
  /** Made on first use, which is costly: read it only when the application asks. */
  readonly signal: AbortSignal;
  readonly tracer?: Tracer;
}

/** The endpoint that would answer, and the parameters of its path. */
export interface Match {
  label: string;
  params: [name: string, value: string][];
}

/** Follows a request for `penstock explain`. A request that has one never runs its endpoint. */
export interface Tracer {
  /** `index` is the valve's place in penstock.yaml, and `exemption` the reason if the request passes it by. */
  reachedValve(request: Request, index: number, exemption: string | undefined): void;
  restarted(request: Request): void;
  reachedRouter(request: Request, match: Match | undefined): void;
  readonly note: (line: string) => void;
}

export interface Outgoing extends ResponseHead {
  /** A string is sent as UTF-8. Whoever takes a stream iterates it to its end or calls its iterator's `return`. */
  body: string | Uint8Array | AsyncIterable<string | Uint8Array> | null;
}
