import type { TraceContext } from '../telemetry/trace-context.ts';
import { number, optional, text, tupleOf } from './shape.ts';

/** What a trace context may have besides its ids and flag. Most have none of it, and send none. */
export type TraceExtras = [audience: number, traceState: string, baggage: string];

export const traceExtras = optional(tupleOf(number, text, text));

export function extrasOf({ audience, traceState, baggage }: TraceContext): TraceExtras | undefined {
  if (!audience && !traceState && !baggage) return undefined;
  return [audience ?? 0, traceState ?? '', baggage ?? ''];
}

export function withExtras(trace: TraceContext, extras: TraceExtras | null | undefined): TraceContext {
  if (!extras) return trace;
  const [audience, traceState, baggage] = extras;
  return {
    ...trace,
    ...(audience > 0 && { audience }),
    ...(traceState && { traceState }),
    ...(baggage && { baggage }),
  };
}
