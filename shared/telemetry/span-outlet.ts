import type { Bus } from '../cluster/bus.ts';
import { Component } from '../lifecycle/component.ts';
import { OtelEnvironment } from './otlp/environment.ts';
import { otlpSettings, resourceAttributes } from './otlp/settings.ts';
import type { SpanExporter } from './otlp/span-exporter.ts';
import { RECENT_SPANS } from './recent-spans.ts';
import { routeSpans, type EndedSpan } from './span.ts';
import { Audience, isFor } from './trace-context.ts';

/** Takes a member's spans to the console and to the collector. It is to stop after whatever makes them. */
export class SpanOutlet extends Component {
  readonly #bus: Pick<Bus, 'publish'>;
  readonly #member: { id: string; role: string };
  readonly #env: OtelEnvironment;
  #exporter: SpanExporter | undefined;

  constructor(bus: Pick<Bus, 'publish'>, member: { id: string; role: string }, env = new OtelEnvironment()) {
    super('spans');
    this.#bus = bus;
    this.#member = member;
    this.#env = env;
  }

  get exporting(): boolean {
    return this.#exporter !== undefined;
  }

  protected override async onStart(): Promise<void> {
    const settings = otlpSettings('traces', this.#env);
    const resource = resourceAttributes(this.#member, this.#env);
    if (settings) {
      const { SpanExporter } = await import('./otlp/span-exporter.ts');
      this.#exporter = new SpanExporter(settings, resource, this.#env);
    }
    routeSpans((span) => this.#accept(span, resource['service.name']));
  }

  protected override async onStop(): Promise<void> {
    routeSpans(undefined);
    await this.#exporter?.close();
  }

  #accept(span: EndedSpan, service: string): void {
    if (isFor(Audience.Collector, span)) this.#exporter?.add(span);
    if (isFor(Audience.Console, span)) {
      this.#bus.publish(RECENT_SPANS.subject, RECENT_SPANS.encode([{ ...span, service, member: this.#member.id }]));
    }
  }
}
