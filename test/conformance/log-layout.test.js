import { readFileSync } from 'node:fs';
import test from 'ava';
import { compileLayout } from '#shared/logging/layout/index.js';
import { substitute, textOf } from '#shared/logging/message.js';
import { logEvent } from '../shared/logging/fixtures.js';

const recorded = JSON.parse(readFileSync(new URL('cases/log-layout.json', import.meta.url), 'utf8'));

const events = recorded.events.map(({ timestamp, level, logger, thread, message, args, mdc, marker }) =>
  logEvent({
    timestamp,
    level,
    logger,
    origin: thread,
    message: substitute(message, args.map(textOf)),
    properties: Object.entries(mdc).flat(),
    ...(marker && { markers: [marker] }),
  }),
);

for (const { pattern, lines } of recorded.formats) {
  test(`as in logback: ${pattern}`, (t) => {
    const layout = compileLayout(pattern, { timeZone: 'UTC' });
    // Null stands where logback's line is not to be copied, or has no fixed order.
    t.deepEqual(
      events.map((event, at) => (lines[at] === null ? null : layout(event))),
      lines,
    );
  });
}
