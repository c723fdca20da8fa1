import type { Attributes } from '@opentelemetry/api';
import type { Request } from '../../../../shared/app/request.ts';
import { narrowScope, runInScope, scopeOf } from '../../../../shared/request-scope.ts';
import { Span } from '../../../../shared/telemetry/span.ts';
import type { TraceContext } from '../../../../shared/telemetry/trace-context.ts';
import type { Completion } from './transaction.ts';

/** Where in its trace a request is now. */
export function currentTraceOf(request: Request): TraceContext {
  return scopeOf(request.id)?.trace ?? request.trace;
}

/** Runs a stage of a sampled request in a span, which is the active one for all that the stage starts. */
export function inSpan(request: Request, name: string, attributes: Attributes, stage: () => Completion): Completion {
  const span = Span.childOf(currentTraceOf(request), name, { attributes });
  const scope = scopeOf(request.id);
  const completion = scope ? runInScope(narrowScope(scope, span.trace, span), stage) : stage();
  if (completion) return completion.finally(() => span.end());
  span.end();
  return undefined;
}
