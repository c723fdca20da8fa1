import { z } from 'zod';
import { topic } from '../protocol/control.ts';
import { SPAN_KINDS, SPAN_STATUSES } from './span.ts';

const scalar = z.union([z.string(), z.number(), z.boolean()]);
const attributes = z.record(z.string(), z.union([scalar, z.array(scalar)]));
export type SpanAttributes = z.infer<typeof attributes>;

const spanRecord = z.object({
  traceId: z.string(),
  spanId: z.string(),
  /** It may name a caller's span, which is not among the records. */
  parentSpanId: z.string().nullable(),
  name: z.string(),
  kind: z.enum(SPAN_KINDS),
  /** Since the epoch. */
  startMicros: z.number(),
  durationMicros: z.number(),
  service: z.string(),
  member: z.string(),
  status: z.enum(SPAN_STATUSES),
  attributes,
  statusMessage: z.string().optional(),
  traceState: z.string().optional(),
  /** The tracer that made it, where that is not Penstock's own. */
  scope: z.object({ name: z.string(), version: z.string().optional() }).optional(),
  events: z.array(z.object({ name: z.string(), atMicros: z.number(), attributes })).optional(),
  links: z.array(z.object({ traceId: z.string(), spanId: z.string(), attributes: attributes.optional() })).optional(),
});

/** A finished span of a sampled trace. */
export type SpanRecord = z.infer<typeof spanRecord>;

/** Every member: the spans of the few traces that an ingress has chosen for the console. */
export const RECENT_SPANS = topic('penstock.spans', z.array(spanRecord));
