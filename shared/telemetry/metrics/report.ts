import { z } from 'zod';
import { messageOf } from '../../errors.ts';
import { Component } from '../../lifecycle/component.ts';
import { getLogger } from '../../logging/logger.ts';
import { topic } from '../../protocol/control.ts';
import { METRICS, SUM_AT, type MetricName } from './catalogue.ts';
import type { Reading } from './readings.ts';

const log = getLogger('penstock.telemetry');

export const REPORT_MS = 1000;
/** So that a timer which fires a little early still falls into the new second. */
const PAST_THE_SECOND_MS = 10;

export interface MetricsReport {
  member: string;
  /** Counters run from the member's start, so a report that is lost loses nothing. */
  readings: readonly Reading[];
  leaving: boolean;
}

const anyReading = z.tuple([z.string(), z.array(z.string()), z.array(z.number().min(0))]);

/** A later release may report metrics that this one does not know. */
function isKnown(given: z.infer<typeof anyReading>): given is [MetricName, string[], number[]] {
  const [name, labels, values] = given;
  if (!Object.hasOwn(METRICS, name)) return false;
  const metric = METRICS[name as MetricName];
  return labels.length === metric.labels.length && values.length === (metric.kind === 'histogram' ? SUM_AT + 1 : 1);
}

export const METRICS_REPORTS = topic<MetricsReport>(
  'penstock.metrics',
  z.object({
    member: z.string(),
    readings: z.array(anyReading).transform((all) => all.filter(isKnown)),
    leaving: z.boolean(),
  }),
);

export interface Reporting {
  readonly member: string;
  measure(): Reading[];
  tell(report: MetricsReport): void;
}

/** Reports as each second begins, so that a report holds one second's requests and a chart does not jitter. */
export class MetricsReporter extends Component {
  readonly #reporting: Reporting;
  #timer: NodeJS.Timeout | undefined;
  #failing = false;

  constructor(reporting: Reporting) {
    super('reporter');
    this.#reporting = reporting;
  }

  /** A report that NATS refuses, as larger than its max_payload, must not end the member. */
  report({ leaving = false } = {}): void {
    try {
      this.#reporting.tell({ member: this.#reporting.member, readings: this.#reporting.measure(), leaving });
      this.#failing = false;
    } catch (cause) {
      if (!this.#failing) log.warn('cannot report metrics: {}', messageOf(cause));
      this.#failing = true;
    }
  }

  protected override onStart(): void {
    this.#wind();
  }

  protected override onStop(): void {
    clearTimeout(this.#timer);
  }

  #wind(): void {
    const ring = (): void => {
      this.#wind();
      this.report();
    };
    this.#timer = setTimeout(ring, REPORT_MS - (Date.now() % REPORT_MS) + PAST_THE_SECOND_MS).unref();
  }
}
