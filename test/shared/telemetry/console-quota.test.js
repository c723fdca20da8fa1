import test from 'ava';
import { childTrace } from '#shared/telemetry/span.js';
import { Audience, continueTrace } from '#shared/telemetry/trace-context.js';

test('a loop of spans stops making them for the console, and goes on for a collector', (t) => {
  const { now } = Date;
  t.teardown(() => (Date.now = now));
  const start = now();
  Date.now = () => start;
  const below = (audience) => childTrace({ ...continueTrace(undefined), audience }).audience;

  const audiences = Array.from({ length: 601 }, () => below(Audience.Console));
  t.deepEqual(audiences, [...Array(600).fill(Audience.Console), 0]);
  t.is(below(Audience.Console + Audience.Collector), Audience.Collector);
  Date.now = () => start + 1000;
  t.is(below(Audience.Console), Audience.Console);
});
