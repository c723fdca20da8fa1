import { AsyncLocalStorage } from 'node:async_hooks';
import type { TraceContext } from './telemetry/trace-context.ts';

/** What follows a request through its awaits, timers and actor calls. */
export interface RequestScope {
  /** Both are null in an actor's turn that no request has caused, such as a reminder's. */
  readonly requestId: string | null;
  readonly trace: TraceContext | null;
  /** The request's number in its pool, by which a worker knows whose code a thread is stuck in. */
  readonly ticket?: number | undefined;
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

/**
 * The current scope, if it is that request's. A shared resource, such as a pooled connection, may call back in the
 * scope of whichever request opened it.
 */
export function scopeOf(requestId: string): RequestScope | undefined {
  const scope = storage.getStore();
  return scope?.requestId === requestId ? scope : undefined;
}
