/** What an ingress has shed and retried since it started. */
export class Counters {
  /** Requests that got 503 without having started, by cause. */
  readonly shed = { noWorker: 0, noRoom: 0, overloaded: 0, pipelined: 0, uploads: 0 };
  /** Further attempts: of requests that had certainly not started, and of idempotent ones that may have. */
  readonly retried = { unstarted: 0, lost: 0 };
  retriesOverBudget = 0;
}
