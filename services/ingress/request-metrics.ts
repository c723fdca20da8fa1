import type { AccessEvent } from '../../shared/logging/events.ts';
import { DURATION_BOUNDS, REQUEST_DURATION, SUM_AT } from '../../shared/telemetry/metrics/catalogue.ts';
import type { Reading } from '../../shared/telemetry/metrics/readings.ts';

/** Past this many, a new combination of route, method and status is counted by its status alone. */
export const MAX_SERIES = 2000;

const METHODS = ['_OTHER', 'GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS', 'CONNECT', 'TRACE', 'QUERY'];
const METHOD_NUMBERS = new Map(METHODS.map((method, number) => [method, number]));
const OTHER = 0;
const NO_ROUTE = '';

interface Histogram {
  readonly labels: string[];
  readonly values: Float64Array;
}

/** Counts requests by duration. Once a series exists, counting allocates nothing. */
export class RequestMetrics {
  /** By route, then by a number made of status, method and scheme. */
  readonly #routes = new Map<string, Map<number, Histogram>>();
  readonly #all: Histogram[] = [];

  get readings(): Reading[] {
    return this.#all.map(({ labels, values }) => [REQUEST_DURATION, labels, [...values]]);
  }

  count({ head, facts, status, durationMicros }: AccessEvent): void {
    const method = METHOD_NUMBERS.get(head.method) ?? OTHER;
    const { values } = this.#histogram(facts?.route ?? NO_ROUTE, method, status, head.secure);
    const seconds = durationMicros / 1e6;
    let bucket = 0;
    while (seconds > (DURATION_BOUNDS[bucket] ?? Infinity)) bucket++;
    values[bucket] = (values[bucket] ?? 0) + 1;
    values[SUM_AT] = (values[SUM_AT] ?? 0) + seconds;
  }

  #histogram(route: string, method: number, status: number, secure: boolean): Histogram {
    const key = (status * METHODS.length + method) * 2 + (secure ? 1 : 0);
    const known = this.#routes.get(route)?.get(key);
    if (known) return known;
    if (this.#all.length >= MAX_SERIES && (route !== NO_ROUTE || method !== OTHER)) {
      return this.#histogram(NO_ROUTE, OTHER, status, secure);
    }
    const error = status >= 500 ? String(status) : '';
    const labels = [String(status), METHODS[method] ?? '', route, secure ? 'https' : 'http', error];
    const histogram = { labels, values: new Float64Array(SUM_AT + 1) };
    this.#routes.set(route, (this.#routes.get(route) ?? new Map<number, Histogram>()).set(key, histogram));
    this.#all.push(histogram);
    return histogram;
  }
}
