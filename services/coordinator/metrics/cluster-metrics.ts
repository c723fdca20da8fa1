import { Component } from '../../../shared/lifecycle/component.ts';
import type { Reading } from '../../../shared/telemetry/metrics/readings.ts';
import type { MetricsReport } from '../../../shared/telemetry/metrics/report.ts';
import { OtelEnvironment } from '../../../shared/telemetry/otlp/environment.ts';
import { otlpSettings } from '../../../shared/telemetry/otlp/settings.ts';
import { json, type AdminRoutes } from '../admin/admin-server.ts';
import type { MetricsSource } from './exporter.ts';
import { PROMETHEUS_MIME, toPrometheus } from './prometheus.ts';
import { Series } from './series.ts';
import { Totals } from './totals.ts';

/** Adds up the members' reports: for Prometheus, for the console's charts and, if there is one, for a collector. */
export class ClusterMetrics extends Component {
  readonly routes: AdminRoutes = {
    'GET /metrics': () => ({
      status: 200,
      headers: { 'Content-Type': PROMETHEUS_MIME },
      body: toPrometheus(this.#read()),
    }),
    'GET /api/series': () => json(200, { points: this.#series.points(Date.now()) }),
  };
  readonly #totals = new Totals();
  readonly #series = new Series(Date.now());
  readonly #coordinator: Omit<MetricsSource, 'read'>;
  readonly #env: OtelEnvironment;

  constructor(coordinator: Omit<MetricsSource, 'read'>, env = new OtelEnvironment()) {
    super('metrics', { singleUse: true });
    this.#coordinator = coordinator;
    this.#env = env;
  }

  hear(report: MetricsReport): void {
    this.#series.add(this.#totals.hear(report, performance.now()), Date.now());
  }

  protected override async onStart(): Promise<void> {
    const settings = otlpSettings('metrics', this.#env);
    if (!settings) return;
    const { MetricsExporter } = await import('./exporter.ts');
    await this.launch(new MetricsExporter({ ...this.#coordinator, read: () => this.#read() }, settings, this.#env));
  }

  #read(): Reading[] {
    return this.#totals.read(performance.now());
  }
}
