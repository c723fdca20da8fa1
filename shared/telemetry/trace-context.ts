import { randomFillSync } from 'node:crypto';

/** A request's place in a W3C trace. */
export interface TraceContext {
  readonly traceId: string;
  /** The ingress's span, which is the parent of whatever the request goes on to do. */
  readonly spanId: string;
  readonly sampled: boolean;
}

const TRACEPARENT = /^(?!ff)([\da-f]{2})-(?!0{32})([\da-f]{32})-(?!0{16})[\da-f]{16}-([\da-f]{2})(-.*)?$/;

/** Continues the caller's trace, or starts one where `traceparent` is absent or malformed, as W3C prescribes. */
export function continueTrace(traceparent: string | undefined): TraceContext {
  const [, version, traceId, flags = '00', extension] = (traceparent && TRACEPARENT.exec(traceparent)) || [];
  if (!traceId || (version === '00' && extension)) {
    return { traceId: randomHex(32), spanId: randomHex(16), sampled: false };
  }
  return { traceId, spanId: randomHex(16), sampled: (parseInt(flags, 16) & 1) === 1 };
}

/** The header that continues this trace in another service. */
export function formatTraceparent({ traceId, spanId, sampled }: TraceContext): string {
  return `00-${traceId}-${spanId}-${sampled ? '01' : '00'}`;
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
