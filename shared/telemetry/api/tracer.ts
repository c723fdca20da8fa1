import type * as otel from '@opentelemetry/api';
import { currentScope } from '../../request-scope.ts';
import { microsOf } from '../clock.ts';
import type { SpanRecord } from '../recent-spans.ts';
import type { Sampler } from '../sampler.ts';
import { childTrace, nameOf, Span, SPAN_KINDS } from '../span.ts';
import { Audience, newSpanId, newTraceId, type TraceContext } from '../trace-context.ts';
import { contextManager, SPAN, traceOf } from './context.ts';

type Work = (span: otel.Span) => unknown;

/** What `trace.getTracer` gives an application. */
export class Tracer implements otel.Tracer {
  readonly #scope: SpanRecord['scope'];
  readonly #sampler: Sampler | undefined;

  /** `sampler` judges the traces that no request has brought. It is undefined where no collector would get them. */
  constructor(name: string, version: string | undefined, sampler: Sampler | undefined) {
    this.#scope = { name: nameOf(name), ...(version && { version: nameOf(version) }) };
    this.#sampler = sampler;
  }

  startSpan(name: string, options: otel.SpanOptions = {}, context = contextManager.active()): otel.Span {
    const parent = options.root ? undefined : traceOf(context);
    const trace = this.#below(parent);
    if (!trace.audience) return Span.standIn(trace);
    const { kind = 0, attributes, startTime, links = [] } = options;
    const own = { kind: SPAN_KINDS[kind], attributes, startMicros: microsOf(startTime), scope: this.#scope };
    return new Span(trace, parent?.spanId ?? null, name, own).addLinks(links);
  }

  startActiveSpan<Code extends Work>(name: string, ...rest: [...unknown[], Code]): ReturnType<Code> {
    const work = rest.at(-1) as Code;
    const [options, context = contextManager.active()] = rest.slice(0, -1) as [otel.SpanOptions?, otel.Context?];
    const span = this.startSpan(name, options, context);
    return contextManager.with(context.setValue(SPAN, span), () => work(span) as ReturnType<Code>);
  }

  #below(parent: TraceContext | undefined): TraceContext {
    if (parent?.audience) return childTrace(parent);
    // The ingress has decided against this trace.
    if (parent && parent.traceId === currentScope()?.trace?.traceId) return parent;
    const traceId = parent?.traceId ?? newTraceId();
    const sampled = this.#sampler?.(traceId, parent?.sampled) ?? false;
    if (parent && !sampled) return parent;
    return { ...parent, traceId, spanId: newSpanId(), sampled, audience: sampled ? Audience.Collector : 0 };
  }
}
