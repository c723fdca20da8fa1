import { AsyncLocalStorage } from 'node:async_hooks';
import type { Context } from '@opentelemetry/api';
import type { Span } from './telemetry/span.ts';
import type { TraceContext } from './telemetry/trace-context.ts';

/** What follows a request through its awaits, timers and actor calls. */
export interface RequestScope {
  /** Both are null in an actor's turn that no request has caused, such as a reminder's. */
  readonly requestId: string | null;
  readonly trace: TraceContext | null;
  /** The request's number in its pool, by which a worker knows whose code a thread is stuck in. */
  readonly ticket?: number | undefined;
  /** The span that `trace` names, if this thread records it. */
  readonly span?: Span | undefined;
  /** What the application has made active through OpenTelemetry's API. */
  readonly context?: Context | undefined;
  /** Made by the first `mdc.put`. */
  mdc: Map<string, string> | undefined;
}

const storage = new AsyncLocalStorage<RequestScope | undefined>();

export function currentScope(): RequestScope | undefined {
  return storage.getStore();
}

/** Runs `work`, and all that it starts, in `scope`; with undefined, outside every request. */
export function runInScope<Result>(scope: RequestScope | undefined, work: () => Result): Result {
  return storage.run(scope, work);
}

/** The same request, with the same MDC, at another place in a trace. */
export function narrowScope(
  outer: RequestScope,
  trace: TraceContext | null,
  span: Span | undefined,
  context = outer.context,
): RequestScope {
  return {
    requestId: outer.requestId,
    ticket: outer.ticket,
    trace,
    span,
    context,
    get mdc() {
      return outer.mdc;
    },
    set mdc(mdc) {
      outer.mdc = mdc;
    },
  };
}

/**
 * The current scope, if it is that request's. A shared resource, such as a pooled connection, may call back in the
 * scope of whichever request opened it.
 */
export function scopeOf(requestId: string): RequestScope | undefined {
  const scope = storage.getStore();
  return scope?.requestId === requestId ? scope : undefined;
}
