import type { Request } from '../../../../shared/app/index.ts';
import {
  methodAttributes,
  partsOf,
  serverAttributes,
  spanNameOf,
} from '../../../../shared/telemetry/http-attributes.ts';
import { Span } from '../../../../shared/telemetry/span.ts';
import { formatTraceparent } from '../../../../shared/telemetry/trace-context.ts';
import { currentTraceOf } from '../../thread/pipeline/stage-span.ts';
import type { UpstreamCall } from './call.ts';

/** The call's headers as they continue the trace, and its span if the request is sampled. */
export function traceCall(request: Request, call: UpstreamCall): { headers: Record<string, string>; span?: Span } {
  const trace = currentTraceOf(request);
  const headers: Record<string, string> = { ...call.headers, traceparent: formatTraceparent(trace) };
  if (trace.traceState) headers.tracestate = trace.traceState;
  else delete headers.tracestate;
  // The client's baggage is among the headers already, unless a valve has seen fit to remove it.
  if (trace.baggage !== request.trace.baggage) headers.baggage = trace.baggage ?? '';
  if (!trace.audience) return { headers };

  const { scheme, address } = call;
  const { path, query } = partsOf(call.path);
  const attributes = {
    ...methodAttributes(request.method),
    ...serverAttributes(scheme, address),
    'url.full': `${scheme}://${address}${path}${query === undefined ? '' : `?${query}`}`,
  };
  const span = Span.childOf(trace, spanNameOf(request.method), { kind: 'client', attributes });
  headers.traceparent = formatTraceparent(span.trace);
  return { headers, span };
}
