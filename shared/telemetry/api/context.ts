import type * as otel from '@opentelemetry/api';
import { currentScope, narrowScope, runInScope, type RequestScope } from '../../request-scope.ts';
import { Span } from '../span.ts';
import { continueTrace, formatTraceparent, parseTraceparent, type TraceContext } from '../trace-context.ts';
import { formatBaggage, parseBaggage } from './baggage.ts';

// Every copy of the API uses these keys.
export const SPAN = Symbol.for('OpenTelemetry Context Key SPAN');
const BAGGAGE = Symbol.for('OpenTelemetry Baggage Key');

function scopeNow(): RequestScope {
  return currentScope() ?? { requestId: null, trace: null, mdc: undefined };
}

class Context implements otel.Context {
  readonly getValue: (key: symbol) => unknown;

  constructor(getValue: (key: symbol) => unknown) {
    this.getValue = getValue;
  }

  setValue(key: symbol, value: unknown): Context {
    return new Context((wanted) => (wanted === key ? value : this.getValue(wanted)));
  }

  deleteValue(key: symbol): Context {
    return this.setValue(key, undefined);
  }
}

/** The API's context is a view of the request's scope, so one AsyncLocalStorage carries both. */
export const contextManager: otel.ContextManager = {
  active() {
    const { trace, span, context } = scopeNow();
    return new Context((key) => {
      if (trace && key === SPAN) return span ?? Span.standIn(trace);
      if (trace && key === BAGGAGE) return trace.baggage ? parseBaggage(trace.baggage) : undefined;
      return context?.getValue(key);
    });
  },
  with(context, work, self, ...args) {
    const active = context.getValue(SPAN);
    const span = active instanceof Span ? active : undefined;
    const scope = narrowScope(scopeNow(), traceOf(context) ?? null, span, context);
    return runInScope(scope, () => work.apply(self, args));
  },
  bind<Target>(context: otel.Context, target: Target): Target {
    if (typeof target !== 'function') return target;
    return new Proxy(target, {
      apply: (work, self, args) => contextManager.with(context, () => Reflect.apply(work, self, args) as unknown),
    });
  },
  enable: () => contextManager,
  disable: () => contextManager,
};

/** The context's span, with the context's baggage. A span from elsewhere has an audience only in the current trace. */
export function traceOf(context: otel.Context): TraceContext | undefined {
  const span = context.getValue(SPAN) as otel.Span | undefined;
  if (!span) return undefined;
  const baggage = baggageOf(context);
  if (span instanceof Span) return { ...span.trace, baggage };
  const { traceId, spanId, traceFlags, traceState } = span.spanContext();
  const trace = parseTraceparent(formatTraceparent({ traceId, spanId, sampled: (traceFlags & 1) === 1 }));
  return trace && { ...trace, traceState: traceState?.serialize(), baggage, audience: audienceOf(traceId) };
}

function audienceOf(traceId: string): number | undefined {
  const current = currentScope()?.trace;
  return current?.traceId === traceId ? current.audience : undefined;
}

function baggageOf(context: otel.Context): string | undefined {
  const baggage = context.getValue(BAGGAGE) as otel.Baggage | undefined;
  return baggage && formatBaggage(baggage);
}

/** W3C trace context and baggage, for `propagation.inject` and `propagation.extract`. */
export const propagator: otel.TextMapPropagator<unknown> = {
  fields: () => ['traceparent', 'tracestate', 'baggage'],
  inject(context, carrier, setter) {
    const trace = traceOf(context);
    const baggage = baggageOf(context);
    if (trace) setter.set(carrier, 'traceparent', formatTraceparent(trace));
    if (trace?.traceState) setter.set(carrier, 'tracestate', trace.traceState);
    if (baggage) setter.set(carrier, 'baggage', baggage);
  },
  extract(context, carrier, getter) {
    const header = (name: string): string => [getter.get(carrier, name) ?? []].flat().join();
    const parent = parseTraceparent(header('traceparent'));
    const { traceState, baggage } = continueTrace(header('traceparent'), header('tracestate'), header('baggage'));
    const laden = baggage ? context.setValue(BAGGAGE, parseBaggage(baggage)) : context;
    if (!parent) return laden;
    return laden.setValue(SPAN, Span.standIn({ ...parent, traceState, audience: audienceOf(parent.traceId) }));
  },
};
