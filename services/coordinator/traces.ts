import type { Bus } from '../../shared/cluster/bus.ts';
import { Component } from '../../shared/lifecycle/component.ts';
import { RECENT_SPANS, type SpanRecord } from '../../shared/telemetry/recent-spans.ts';
import { json, problem, queryOf, type AdminAnswer, type AdminRoutes } from './admin/admin-server.ts';

const MAX_TRACES = 500;
const MAX_SPANS_IN_A_TRACE = 500;
/** Of all traces together, measured as JSON. */
const MAX_SIZE = 8 * 1024 * 1024;

export type TraceSummary = Pick<SpanRecord, 'traceId' | 'name' | 'startMicros' | 'durationMicros' | 'status'>;

/** The latest traces that were sampled for the console, in memory. It is to start after the bus. */
export class RecentTraces extends Component {
  readonly routes: AdminRoutes = { 'GET /api/traces': ({ url = '' }) => this.#answer(url) };
  readonly #bus: Pick<Bus, 'subscribe'>;
  /** Oldest first. */
  readonly #traces = new Map<string, { spans: SpanRecord[]; size: number }>();
  #size = 0;

  constructor(bus: Pick<Bus, 'subscribe'>) {
    super('traces');
    this.#bus = bus;
  }

  protected override onStart(): void {
    this.#bus.subscribe(RECENT_SPANS.subject, (bytes) => {
      for (const span of RECENT_SPANS.decode(bytes)) this.#keep(span);
    });
  }

  #keep(span: SpanRecord): void {
    const trace = this.#traces.get(span.traceId) ?? { spans: [], size: 0 };
    // Outer spans end last, and a trace cannot be read without them.
    const displaced = trace.spans.length === MAX_SPANS_IN_A_TRACE ? trace.spans.shift() : undefined;
    const growth = sizeOf(span) - (displaced ? sizeOf(displaced) : 0);
    trace.spans.push(span);
    trace.size += growth;
    this.#size += growth;
    this.#traces.set(span.traceId, trace);
    for (const [traceId, { size }] of this.#traces) {
      if (this.#traces.size <= MAX_TRACES && this.#size <= MAX_SIZE) break;
      this.#traces.delete(traceId);
      this.#size -= size;
    }
  }

  #answer(url: string): AdminAnswer {
    const id = queryOf(url).get('id');
    if (id === null) {
      const traces = [...this.#traces.values()].flatMap(({ spans }) => summaryOf(spans) ?? []);
      return json(200, { traces: traces.sort((a, b) => b.startMicros - a.startMicros) });
    }
    const spans = this.#traces.get(id.trim().toLowerCase())?.spans.toSorted((a, b) => a.startMicros - b.startMicros);
    return spans ? json(200, { spans }) : problem(404, 'that trace was not sampled, or is no longer kept');
  }
}

/** Undefined until the ingress has answered the request. */
function summaryOf(spans: readonly SpanRecord[]): TraceSummary | undefined {
  const root = spans.findLast(({ kind, member }) => kind === 'server' && member.startsWith('ingress'));
  if (!root) return undefined;
  const { traceId, name, startMicros, durationMicros, status } = root;
  return { traceId, name, startMicros, durationMicros, status };
}

function sizeOf(span: SpanRecord): number {
  return JSON.stringify(span).length;
}
