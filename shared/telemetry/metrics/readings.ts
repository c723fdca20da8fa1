import { METRICS, type MetricName } from './catalogue.ts';

/** One series. An empty label is an absent one. Only a histogram has more than one value. */
export type Reading = readonly [name: MetricName, labels: readonly string[], values: readonly number[]];

export function reading(name: MetricName, value: number, ...labels: string[]): Reading {
  return [name, labels, [value]];
}

/** A reading for each key of `counts`, which becomes its last label. */
export function readingsBy(name: MetricName, counts: Record<string, number>, ...labels: string[]): Reading[] {
  return Object.entries(counts).map(([key, count]) => reading(name, count, ...labels, key));
}

export function isCumulative([name]: Reading): boolean {
  return METRICS[name].kind !== 'gauge';
}

export function seriesOf([name, labels]: Reading): string {
  return JSON.stringify([name, labels]);
}

/** Merges the readings of each series into one. */
export class Tally {
  readonly #series = new Map<string, Reading>();

  get readings(): Reading[] {
    return [...this.#series.values()];
  }

  add(readings: Iterable<Reading>): this {
    for (const next of readings) {
      const [name, labels, values] = next;
      const series = seriesOf(next);
      const known = this.#series.get(series)?.[2];
      const merge = METRICS[name].clusterWide ? Math.max : sum;
      this.#series.set(series, [name, labels, values.map((value, at) => merge(value, known?.[at] ?? 0))]);
    }
    return this;
  }
}

function sum(one: number, other: number): number {
  return one + other;
}
