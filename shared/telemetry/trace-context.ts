import { randomFillSync } from 'node:crypto';

/** A request's place in a W3C trace. */
export interface TraceContext {
  readonly traceId: string;
  /** The span that is the parent of whatever comes next. */
  readonly spanId: string;
  /** The flag that other services are given. */
  readonly sampled: boolean;
  /** The W3C headers of these names, as text. */
  readonly traceState?: string | undefined;
  readonly baggage?: string | undefined;
  /** Who gets its spans, as a sum of `Audience`s. Without any, no span is made. */
  readonly audience?: number | undefined;
}

export const Audience = { Collector: 1, Console: 2 } as const;

const TRACEPARENT = /^(?!ff)([\da-f]{2})-(?!0{32})([\da-f]{32})-(?!0{16})([\da-f]{16})-([\da-f]{2})(-.*)?$/;
/** W3C asks for at least 512 and 8,192. A longer header is not continued. */
const MAX_TRACE_STATE = 1024;
export const MAX_BAGGAGE = 8192;

/** The caller's span, unless the header is absent or malformed. */
export function parseTraceparent(header: unknown): TraceContext | undefined {
  if (typeof header !== 'string') return undefined;
  const [, version, traceId, spanId, flags = '00', extension] = TRACEPARENT.exec(header) ?? [];
  if (!traceId || !spanId || (version === '00' && extension)) return undefined;
  return { traceId, spanId, sampled: (parseInt(flags, 16) & 1) === 1 };
}

/** Continues the caller's trace, or starts one where `traceparent` is absent or malformed, as W3C prescribes. */
export function continueTrace(traceparent: unknown, tracestate?: unknown, baggage?: unknown): TraceContext {
  const parent = parseTraceparent(traceparent);
  let trace: TraceContext = {
    traceId: parent?.traceId ?? newTraceId(),
    spanId: newSpanId(),
    sampled: parent?.sampled ?? false,
  };
  if (parent && isWithin(tracestate, MAX_TRACE_STATE)) trace = { ...trace, traceState: tracestate };
  return isWithin(baggage, MAX_BAGGAGE) ? { ...trace, baggage } : trace;
}

/** The header that continues this trace in another service. */
export function formatTraceparent({ traceId, spanId, sampled }: TraceContext): string {
  return `00-${traceId}-${spanId}-${sampled ? '01' : '00'}`;
}

export function isFor(audience: number, trace: Pick<TraceContext, 'audience'>): boolean {
  return ((trace.audience ?? 0) & audience) !== 0;
}

export function newTraceId(): string {
  return randomHex(32);
}

export function newSpanId(): string {
  return randomHex(16);
}

function isWithin(header: unknown, limit: number): header is string {
  return typeof header === 'string' && header !== '' && header.length <= limit;
}

const entropy = Buffer.alloc(4096);
let digits = '';
let used = 0;

// One call into OpenSSL serves some hundred requests.
function randomHex(length: number): string {
  if (used + length > digits.length) {
    digits = randomFillSync(entropy).toString('hex');
    used = 0;
  }
  return digits.slice(used, (used += length));
}
