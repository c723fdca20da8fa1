/** A request that a pool has admitted. */
export interface Job {
  readonly ticket: number;
  readonly ingress: string;
  /** The ingress's number for it. */
  readonly id: number;
  readonly request: Uint8Array;
  /** By `Date.now()`. Infinity while its answer is a stream that somebody reads. */
  deadline: number;
  /** When it was last offered to a thread, by `performance.now()`. */
  offeredAt: number;
  /** When its thread was told that its time is up, by `Date.now()`. */
  expiredAt: number | null;
}
