import test from 'ava';
import { continueTrace, formatTraceparent } from '#shared/telemetry/trace-context.js';

const TRACE = '4bf92f3577b34da6a3ce929d0e0e4736';
const SPAN = '00f067aa0ba902b7';

test("a caller's trace goes on under a new span", (t) => {
  for (const header of [`00-${TRACE}-${SPAN}-01`, `01-${TRACE}-${SPAN}-03-later`]) {
    const trace = continueTrace(header);
    t.not(trace.spanId, SPAN);
    t.is(formatTraceparent(trace), `00-${TRACE}-${trace.spanId}-01`);
  }
});

test('a malformed traceparent starts a new trace', (t) => {
  const malformed = [
    `ff-${TRACE}-${SPAN}-01`,
    `00-${TRACE}-${SPAN}-01-more`,
    `00-${'0'.repeat(32)}-${SPAN}-01`,
    `00-${TRACE}-${'0'.repeat(16)}-01`,
    `00-${TRACE.toUpperCase()}-${SPAN}-01`,
    '',
    undefined,
  ];
  for (const header of malformed) {
    t.regex(
      formatTraceparent(continueTrace(header)),
      new RegExp(`^00-(?!${TRACE}|0{32})[\\da-f]{32}-[\\da-f]{16}-00$`),
    );
  }
});

test('new ids do not repeat', (t) => {
  t.is(new Set(Array.from({ length: 2000 }, () => continueTrace(undefined).traceId)).size, 2000);
});
