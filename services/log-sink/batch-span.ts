import type { Batch } from '../../shared/logging/batch.ts';
import { EVENT_STREAM } from '../../shared/logging/stream.ts';
import { Span } from '../../shared/telemetry/span.ts';
import { Audience, newSpanId, newTraceId } from '../../shared/telemetry/trace-context.ts';

/** An append serves many traces, so its span starts one of its own and links to them. Without any there is no span. */
export function batchSpan(appender: string, batches: readonly Batch[]): Span | undefined {
  let span: Span | undefined;
  for (const { access } of batches) {
    for (const { traceId, spanId } of access) {
      if (spanId) (span ??= start(appender, batches)).addLink({ context: { traceId, spanId, traceFlags: 1 } });
    }
  }
  return span;
}

function start(appender: string, batches: readonly Batch[]): Span {
  const trace = { traceId: newTraceId(), spanId: newSpanId(), sampled: true, audience: Audience.Collector };
  const attributes = {
    'messaging.system': 'nats',
    'messaging.operation.name': 'append',
    'messaging.operation.type': 'process',
    'messaging.destination.name': EVENT_STREAM,
    'messaging.batch.message_count': batches.length,
    'penstock.appender': appender,
    'penstock.event.count': batches.reduce((sum, { access, logs }) => sum + access.length + logs.length, 0),
  };
  return new Span(trace, null, `append ${appender}`, { kind: 'consumer', attributes });
}
