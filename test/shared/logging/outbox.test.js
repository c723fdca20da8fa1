import { jetstreamManager } from '@nats-io/jetstream';
import test from 'ava';
import { decodeBatch } from '#shared/logging/batch.js';
import { EventOutbox } from '#shared/logging/outbox.js';
import { loggingSchema } from '#shared/logging/settings.js';
import { EVENT_STREAM } from '#shared/logging/stream.js';
import { startBroker } from '../../support/broker.js';
import { until } from '../../support/wait.js';
import { accessEvent, captureStdout, logEvent, startBus } from './fixtures.js';

async function setUp(t, limits) {
  const written = captureStdout(t);
  const broker = await startBroker(t);
  const bus = await startBus(t, broker);
  const outbox = new EventOutbox(bus, 'ingress-1', limits);
  t.teardown(() => outbox.stop());
  await outbox.start();
  return { broker, bus, outbox, written };
}

async function stored(bus) {
  const { streams } = await jetstreamManager(bus.connection);
  const { state } = await streams.info(EVENT_STREAM);
  const batches = [];
  for (let seq = 1; seq <= state.last_seq; seq++) {
    batches.push(decodeBatch((await streams.getMessage(EVENT_STREAM, { seq })).data));
  }
  return batches;
}

const numbers = (count) => Array.from({ length: count }, (_, at) => at);
const numbersIn = (batches) => batches.flatMap(({ access }) => access.map(({ bytesSent }) => bytesSent));

test.serial('stop flushes a burst in order and in few messages, creating the stream', async (t) => {
  const { bus, outbox } = await setUp(t);
  for (const bytesSent of numbers(20_000)) outbox.access(accessEvent({ bytesSent }));
  await outbox.stop();
  const batches = await stored(bus);
  t.deepEqual(numbersIn(batches), numbers(20_000));
  t.true(batches.length < 30);
});

test.serial('events wait out a restart of the broker', async (t) => {
  const { broker, bus, outbox } = await setUp(t, { flushTimeoutMs: 30_000 });
  outbox.access(accessEvent({ bytesSent: 0 }));
  await outbox.flush();
  const stopped = broker.stop();
  outbox.access(accessEvent({ bytesSent: 1 }));
  await stopped;
  outbox.access(accessEvent({ bytesSent: 2 }));
  await broker.start();
  t.true(await outbox.flush());
  t.deepEqual(numbersIn(await stored(bus)), [0, 1, 2]);
});

test.serial('a full outbox drops, counts and reports', async (t) => {
  const { bus, outbox, written } = await setUp(t, { maxBytes: 1000 });
  for (const bytesSent of numbers(5000)) outbox.access(accessEvent({ bytesSent }));
  await outbox.stop();
  t.true(outbox.dropped > 0);
  t.deepEqual(numbersIn(await stored(bus)), numbers(5000 - outbox.dropped));
  t.regex(written(), new RegExp(`dropped ${outbox.dropped} events`));
});

test.serial('stop gives up at its deadline without NATS', async (t) => {
  const { broker, bus, outbox } = await setUp(t, { flushTimeoutMs: 50 });
  await broker.stop();
  await until(() => !bus.connected);
  outbox.log(logEvent());
  await outbox.stop();
  t.is(outbox.dropped, 1);
});

test.serial('batches fit a small max_payload, and only an event that cannot is dropped', async (t) => {
  const { bus, outbox } = await setUp(t);
  bus.connection.info.max_payload = 4096;
  outbox.log(logEvent({ message: 'x'.repeat(5000) }));
  for (const number of numbers(200)) outbox.log(logEvent({ message: String(number) }));
  await outbox.stop();
  t.is((await stored(bus)).flatMap(({ logs }) => logs).length, 200);
  t.is(outbox.dropped, 1);
});

test.serial('events that no appender takes are not sent', async (t) => {
  const { bus, outbox } = await setUp(t);
  outbox.configure(loggingSchema.parse({ access: [] }));
  outbox.access(accessEvent());
  outbox.log(logEvent());
  await outbox.stop();
  const contents = (await stored(bus)).map(({ access, logs }) => [...access, ...logs]);
  t.deepEqual(contents, [[logEvent()]]);
});

test.serial('a commit tells whether JetStream has the event, and those of one turn share a message', async (t) => {
  const { broker, bus, outbox } = await setUp(t, { flushTimeoutMs: 50 });
  const commits = numbers(3).map((bytesSent) => outbox.commitAccess(accessEvent({ bytesSent })));
  t.deepEqual(await Promise.all(commits), [true, true, true]);
  t.deepEqual(
    (await stored(bus)).map(({ access }) => access.length),
    [3],
  );
  await broker.stop();
  const commit = outbox.commitAccess(accessEvent());
  await outbox.stop();
  t.false(await commit);
});
