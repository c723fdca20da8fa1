import { DURATION_BOUNDS, REQUEST_DURATION, SUM_AT } from '../../../shared/telemetry/metrics/catalogue.ts';
import type { Reading } from '../../../shared/telemetry/metrics/readings.ts';

const KEPT_SECONDS = 300;
/** How long after its end a second is shown, by when the reports of it have come. */
const SETTLE_MS = 250;

/** One second. `at` is its start, and percentiles are in milliseconds: null where there was no request. */
export interface Point {
  at: number;
  requests: number;
  errors: number;
  p50: number | null;
  p95: number | null;
  p99: number | null;
}

interface Second {
  requests: number;
  errors: number;
  buckets: number[];
}

const IDLE: Second = { requests: 0, errors: 0, buckets: [] };

/** Requests, errors and latency for each second of the last five minutes. Times are those of `Date.now()`. */
export class Series {
  readonly #seconds = new Map<number, Second>();
  readonly #first: number;

  constructor(now: number) {
    this.#first = lastWholeSecond(now);
  }

  /** Members report as a second begins, so `growth` belongs to the one before. */
  add(growth: readonly Reading[], now: number): void {
    const number = lastWholeSecond(now);
    for (const [name, [status], values] of growth) {
      if (name !== REQUEST_DURATION) continue;
      const { requests, errors, buckets } = this.#seconds.get(number) ?? IDLE;
      const counts = values.slice(0, SUM_AT);
      const more = counts.reduce((sum, count) => sum + count);
      this.#seconds.set(number, {
        requests: requests + more,
        errors: errors + (Number(status) >= 500 ? more : 0),
        buckets: counts.map((count, at) => count + (buckets[at] ?? 0)),
      });
    }
    for (const kept of this.#seconds.keys()) if (kept < number - KEPT_SECONDS) this.#seconds.delete(kept);
  }

  points(now: number): Point[] {
    const last = lastWholeSecond(now - SETTLE_MS);
    const first = Math.max(this.#first, last - KEPT_SECONDS + 1);
    return Array.from({ length: last - first + 1 }, (_, offset) => {
      const second = this.#seconds.get(first + offset) ?? IDLE;
      return {
        at: (first + offset) * 1000,
        requests: second.requests,
        errors: second.errors,
        p50: quantileMs(second, 0.5),
        p95: quantileMs(second, 0.95),
        p99: quantileMs(second, 0.99),
      };
    });
  }
}

function lastWholeSecond(now: number): number {
  return Math.floor(now / 1000) - 1;
}

/** As Prometheus estimates it: in a straight line within a bucket, and no higher than the last bound. */
function quantileMs({ requests, buckets }: Second, quantile: number): number | null {
  let rank = requests * quantile;
  for (const [at, count] of buckets.entries()) {
    if (count > 0 && rank <= count) {
      const lower = DURATION_BOUNDS[at - 1] ?? 0;
      const upper = DURATION_BOUNDS[at] ?? lower;
      return Math.round((lower + ((upper - lower) * rank) / count) * 1e6) / 1000;
    }
    rank -= count;
  }
  return null;
}
