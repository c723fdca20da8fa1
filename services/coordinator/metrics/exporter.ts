import { finishesWithin } from '../../../shared/async.ts';
import { Component } from '../../../shared/lifecycle/component.ts';
import type { Reading } from '../../../shared/telemetry/metrics/readings.ts';
import type { OtelEnvironment } from '../../../shared/telemetry/otlp/environment.ts';
import { OtlpSender } from '../../../shared/telemetry/otlp/sender.ts';
import { resourceAttributes, type OtlpSettings } from '../../../shared/telemetry/otlp/settings.ts';
import { toOtlp, type Envelope } from './otlp-message.ts';

const DEFAULT_INTERVAL_MS = 60_000;
/** All that a collector which does not answer can add to a shutdown. */
const LAST_EXPORT_MS = 1000;

export interface MetricsSource {
  readonly id: string;
  /** Every coordinator has the cluster's figures, and only one must send them. */
  leads(): boolean;
  read(): Reading[];
}

/** Sends the cluster's metrics to a collector at intervals, and once more when it stops. */
export class MetricsExporter extends Component {
  readonly #source: MetricsSource;
  readonly #sender: OtlpSender;
  readonly #envelope: Envelope;
  readonly #intervalMs: number;
  #timer: NodeJS.Timeout | undefined;
  #sending: Promise<void> | undefined;

  constructor(source: MetricsSource, settings: OtlpSettings, env: OtelEnvironment) {
    super('otlp', { singleUse: true });
    this.#source = source;
    const timeoutMs = Math.min(settings.timeoutMs, env.integer('OTEL_METRIC_EXPORT_TIMEOUT') ?? Infinity);
    this.#sender = new OtlpSender({ ...settings, timeoutMs });
    const resource = resourceAttributes({ id: source.id, role: 'coordinator' }, env);
    this.#envelope = { protocol: settings.protocol, resource, since: Date.now() };
    this.#intervalMs = env.integer('OTEL_METRIC_EXPORT_INTERVAL') ?? DEFAULT_INTERVAL_MS;
  }

  protected override onStart(): void {
    // The figures are cumulative, so a turn that is skipped behind a slow export loses nothing.
    this.#timer = setInterval(() => {
      this.#sending ??= this.#export().finally(() => (this.#sending = undefined));
    }, this.#intervalMs).unref();
  }

  protected override async onStop(): Promise<void> {
    clearInterval(this.#timer);
    this.#sender.stopRetrying();
    const last = Promise.resolve(this.#sending).then(() => this.#export());
    await finishesWithin(LAST_EXPORT_MS, last);
    this.#sender.close();
  }

  async #export(): Promise<void> {
    if (this.#source.leads()) await this.#sender.send(toOtlp(this.#source.read(), this.#envelope));
  }
}
