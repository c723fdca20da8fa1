import { SILENCE_MS } from '../../../shared/protocol/control.ts';
import { METRICS } from '../../../shared/telemetry/metrics/catalogue.ts';
import { isCumulative, seriesOf, Tally, type Reading } from '../../../shared/telemetry/metrics/readings.ts';
import { REPORT_MS, type MetricsReport } from '../../../shared/telemetry/metrics/report.ts';

/** A silent member may only be cut off. Were it forgotten, what it had counted would be counted again on its return. */
const MEMBERS_REMEMBERED = 1000;
const GAUGE_LIFE_MS = REPORT_MS + SILENCE_MS;

interface Reporter {
  readonly counted: ReadonlyMap<string, readonly number[]>;
  readonly gauges: readonly Reading[];
  readonly heardAt: number;
}

/** The cluster's figures. Counters keep what the dead have counted, and gauges are those of the living. */
export class Totals {
  readonly #counters = new Tally();
  /** The one that was heard last comes last. */
  readonly #reporters = new Map<string, Reporter>();

  read(now: number): Reading[] {
    const living = [...this.#reporters.values()].filter(({ heardAt }) => now - heardAt < GAUGE_LIFE_MS);
    return [...this.#counters.readings, ...new Tally().add(living.flatMap(({ gauges }) => gauges)).readings];
  }

  /** Gives the growth since the member's previous report: none for its first, which may cover any length of time. */
  hear({ member, readings, leaving }: MetricsReport, now: number): Reading[] {
    const previous = this.#reporters.get(member);
    const counters = readings.filter(isCumulative);
    const growth = counters.map((counter) => grown(counter, previous?.counted.get(seriesOf(counter))));
    this.#counters.add(growth);
    this.#reporters.delete(member);
    if (!leaving) {
      const counted = new Map(counters.map((counter) => [seriesOf(counter), counter[2]]));
      this.#remember(member, { counted, gauges: readings.filter((each) => !isCumulative(each)), heardAt: now });
    }
    return previous ? growth : [];
  }

  #remember(member: string, reporter: Reporter): void {
    this.#reporters.set(member, reporter);
    const [longestSilent = ''] = this.#reporters.keys();
    if (this.#reporters.size > MEMBERS_REMEMBERED) this.#reporters.delete(longestSilent);
  }
}

function grown(counter: Reading, before: readonly number[] = []): Reading {
  const [name, labels, values] = counter;
  if (METRICS[name].clusterWide) return counter;
  return [name, labels, values.map((value, at) => Math.max(0, value - (before[at] ?? 0)))];
}
