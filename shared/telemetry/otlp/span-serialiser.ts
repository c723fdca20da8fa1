import { SpanKind, SpanStatusCode, type Attributes, type HrTime } from '@opentelemetry/api';
import { JsonTraceSerializer, ProtobufTraceSerializer } from '@opentelemetry/otlp-transformer';
import { resourceFromAttributes } from '@opentelemetry/resources';
import { spanContextOf } from '../api/span-context.ts';
import type { EndedSpan } from '../span.ts';
import type { OtlpSettings } from './settings.ts';

type ReadableSpan = Parameters<typeof JsonTraceSerializer.serializeRequest>[0][number];
type Scope = ReadableSpan['instrumentationScope'];

const OWN_SCOPE: Scope = { name: 'penstock' };
const KINDS = {
  internal: SpanKind.INTERNAL,
  server: SpanKind.SERVER,
  client: SpanKind.CLIENT,
  producer: SpanKind.PRODUCER,
  consumer: SpanKind.CONSUMER,
};
const STATUSES = { unset: SpanStatusCode.UNSET, ok: SpanStatusCode.OK, error: SpanStatusCode.ERROR };

/** Gives the function that makes the body of an OTLP request. */
export function spanSerialiser(
  protocol: OtlpSettings['protocol'],
  attributes: Attributes,
): (spans: EndedSpan[]) => Uint8Array {
  const serializer = protocol === 'http/json' ? JsonTraceSerializer : ProtobufTraceSerializer;
  const resource = resourceFromAttributes(attributes);
  return (spans) => {
    // The library groups spans by the identity of their scope.
    const scopes = new Map<string, Scope>();
    const readable = spans.map((span) => {
      const { name, version } = span.scope ?? OWN_SCOPE;
      const key = `${name}@${version ?? ''}`;
      const instrumentationScope = scopes.get(key) ?? { name, ...(version && { version }) };
      scopes.set(key, instrumentationScope);
      return { ...fieldsOf(span), resource, instrumentationScope };
    });
    return serializer.serializeRequest(readable) ?? new Uint8Array();
  };
}

function fieldsOf(span: EndedSpan): Omit<ReadableSpan, 'resource' | 'instrumentationScope'> {
  const { traceId, spanId, parentSpanId, traceState, startMicros, durationMicros, statusMessage } = span;
  const context = spanContextOf({ traceId, spanId, sampled: true, traceState });
  return {
    name: span.name,
    kind: KINDS[span.kind],
    spanContext: () => context,
    ...(parentSpanId && {
      parentSpanContext: { traceId, spanId: parentSpanId, traceFlags: 1, isRemote: span.kind === 'server' },
    }),
    startTime: hrTimeOf(startMicros),
    endTime: hrTimeOf(startMicros + durationMicros),
    duration: hrTimeOf(durationMicros),
    ended: true,
    status: { code: STATUSES[span.status], ...(statusMessage && { message: statusMessage }) },
    attributes: span.attributes as Attributes,
    events: (span.events ?? []).map(({ name, atMicros, attributes }) => ({
      name,
      time: hrTimeOf(atMicros),
      attributes: attributes as Attributes,
    })),
    links: (span.links ?? []).map(({ attributes = {}, ...ids }) => ({
      context: { ...ids, traceFlags: 1 },
      attributes: attributes as Attributes,
    })),
    droppedAttributesCount: 0,
    droppedEventsCount: 0,
    droppedLinksCount: 0,
  };
}

function hrTimeOf(micros: number): HrTime {
  return [Math.floor(micros / 1e6), (micros % 1e6) * 1000];
}
