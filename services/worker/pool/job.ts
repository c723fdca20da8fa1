import { getLogger, type Logger } from '../../../shared/logging/logger.ts';
import { decodeRequest } from '../../../shared/protocol/request-codec.ts';
import type { RequestHead } from '../../../shared/protocol/request.ts';

const log = getLogger('penstock.worker');

/** A request that a pool has admitted. */
export interface Job {
  readonly ticket: number;
  readonly ingress: string;
  /** The ingress's number for it. */
  readonly id: number;
  readonly request: Uint8Array;
  /** By `Date.now()`. Infinity while its answer is a stream that somebody reads. */
  deadline: number;
  /** When it was first seen waiting, by `performance.now()`. */
  queuedAt: number | null;
  /** When it was last offered to a thread, by `performance.now()`. */
  offeredAt: number;
  /** When its thread was told that its time is up, by `Date.now()`. */
  expiredAt: number | null;
}

/** Without the query, which may hold secrets. */
export function nameOf({ method, target, requestId }: RequestHead): string {
  return `${method} ${target.split('?', 1).join()} (request ${requestId})`;
}

/** A logger whose events are tied to the job's request, and that request's name. */
export function logAbout(job: Job | undefined): { log: Logger; request: string } {
  if (!job) return { log, request: 'code of no open request' };
  const { head } = decodeRequest(job.request);
  return { log: log.forRequest({ requestId: head.requestId, traceId: head.trace.traceId }), request: nameOf(head) };
}
