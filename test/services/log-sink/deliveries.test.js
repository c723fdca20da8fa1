import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { jetstream, jetstreamManager } from '@nats-io/jetstream';
import test from 'ava';
import Database from 'libsql';
import { Deliveries } from '#services/log-sink/deliveries.js';
import { Delivery } from '#services/log-sink/delivery.js';
import { createAppender } from '#services/log-sink/appenders/create.js';
import { EventOutbox } from '#shared/logging/outbox.js';
import { loggingSchema } from '#shared/logging/settings.js';
import { ensureEventStream, EVENT_STREAM, eventSubject } from '#shared/logging/stream.js';
import { accessEvent, captureStdout, logEvent, startBus } from '../../shared/logging/fixtures.js';
import { startBroker } from '../../support/broker.js';
import { tempFolder } from '../../support/folder.js';
import { until } from '../../support/wait.js';
import { startReceiver } from './appenders/support.js';
import { countRows } from './sql.js';

async function setUp(t, files) {
  const written = captureStdout(t);
  const folder = tempFolder(t, files);
  const folders = { config: folder, data: join(folder, 'data') };
  const broker = await startBroker(t);
  const bus = await startBus(t, broker);
  await ensureEventStream(bus);
  const outbox = new EventOutbox(bus, 'ingress-1', { flushTimeoutMs: 30_000 });
  const manager = await jetstreamManager(bus.connection);
  return {
    ...{ written, folder, folders, broker, bus, outbox, manager },
    file: join(folders.data, 'logs.db'),
    messagesInStream: async () => (await manager.streams.info(EVENT_STREAM)).state.messages,
    async serve(count) {
      for (let at = 0; at < count; at++) outbox.access(accessEvent());
      await outbox.flush();
    },
    async startSink(logging) {
      const sink = new Deliveries(bus, loggingSchema.parse(logging), folders, join(folder, 'app.mjs'));
      t.teardown(() => sink.stop().then(() => sink.destroy()));
      await sink.start();
      return sink;
    },
  };
}

test.serial('stop drains what came before the sink existed, and empties the stream', async (t) => {
  const { serve, startSink, outbox, file, written, messagesInStream } = await setUp(t);
  outbox.log(logEvent());
  await serve(20_000);
  await (await startSink()).stop();
  t.deepEqual([countRows(file), countRows(file, 'logging_event')], [20_000, 1]);
  t.is(written(), '2023-11-14T22:13:20.000Z INFO  [worker-1/default-0] shop - hello\n');
  t.is(await messagesInStream(), 0);
});

test.serial('a changed configuration sends access events to the console', async (t) => {
  const { serve, startSink, written, file } = await setUp(t);
  await (await startSink()).stop();
  await startSink({ access: ['out'] });
  await serve(1);
  t.is(
    await until(written),
    '2023-11-14T22:13:20.002Z 192.0.2.1 - "GET /hello/world?x=1 HTTP/1.1" 200 11 2.0ms request-1\n',
  );
  t.is(countRows(file), 0);
});

test.serial('a sink lost between commit and acknowledgement doubles nothing', async (t) => {
  const { serve, startSink, broker, folders, file, messagesInStream } = await setUp(t);
  const bus = await startBus(t, broker);
  const database = await createAppender('db', { type: 'database' }, folders);
  const doomed = new Delivery(bus, 'db', {
    subject: eventSubject('*'),
    select: (batch) => batch,
    create: async () => ({
      open: () => database.open(),
      append: (batches) => database.append(batches).then(() => bus.stop()),
    }),
  });
  await doomed.start();
  await serve(10);
  await until(() => bus.state === 'STOPPED');
  await doomed.stop();
  await database.close();
  t.is(countRows(file), 10);
  await serve(5);
  await (await startSink()).stop();
  t.deepEqual([countRows(file), await messagesInStream()], [15, 0]);
});

test.serial('a locked database holds back no other, keeps its events, and catches up', async (t) => {
  const { serve, startSink, folder, file, written, messagesInStream } = await setUp(t);
  const sink = await startSink({ appenders: { a: { type: 'database' }, b: { type: 'database', url: 'sqlite:b.db' } } });
  const ticker = setInterval(() => sink.tick(), 20);
  t.teardown(() => clearInterval(ticker));
  const lock = new Database(file);
  lock.exec('BEGIN IMMEDIATE');
  await serve(3);
  await until(() => countRows(join(folder, 'b.db')) === 3);
  await until(() => /appender a fails.*locked/.test(written()));
  t.is(await messagesInStream(), 1);
  lock.exec('ROLLBACK');
  lock.close();
  await until(async () => (await messagesInStream()) === 0);
  t.is(countRows(file), 3);
});

test.serial('an undecodable message is reported and skipped', async (t) => {
  const { serve, startSink, bus, file, written } = await setUp(t);
  await jetstream(bus.connection).publish(eventSubject('access'), 'nonsense');
  await serve(1);
  await (await startSink()).stop();
  t.is(countRows(file), 1);
  t.regex(written(), /appender db skipped message 1 /);
});

test.serial('it outlives a deleted consumer, a deleted stream and a restart of the broker', async (t) => {
  const { serve, startSink, broker, manager, file } = await setUp(t);
  await startSink();
  const faults = [
    () => undefined,
    () => manager.consumers.delete(EVENT_STREAM, 'appender-db'),
    () => manager.streams.delete(EVENT_STREAM),
    () => broker.stop().then(() => broker.start()),
  ];
  for (const [at, fault] of faults.entries()) {
    await fault();
    await serve(1);
    t.is(await until(() => countRows(file) > at && countRows(file)), at + 1);
  }
});

test.serial('a database that cannot be opened fails the start, by name', async (t) => {
  const { startSink } = await setUp(t, { 'data/logs.db': 'this is not SQLite '.repeat(100) });
  await t.throwsAsync(startSink(), { message: /^cannot open the log database .*logs\.db: .*not a database/ });
});

const APP = `
import { defineApp, defineAppender, z } from 'penstock';
const held = defineAppender({
  name: 'held',
  options: z.object({ key: z.string() }),
  create: ({ key }) => ({ open: () => globalThis[key].gate, append: (events) => globalThis[key].events.push(...events) }),
});
export default defineApp({ appenders: [held] });`;

test.serial('destinations that are down or hang from the start hold back no other, and catch up', async (t) => {
  const { serve, startSink, folder, written } = await setUp(t, { 'app.mjs': APP });
  const receiver = await startReceiver(t);
  await receiver.stop();
  let release;
  const { events } = (globalThis.heldAppender = { events: [], gate: new Promise((resolve) => (release = resolve)) });
  const sink = await startSink({
    appenders: {
      own: { type: 'held', key: 'heldAppender' },
      tcp: { type: 'socket', host: '127.0.0.1', port: receiver.port },
      file: { type: 'file', file: 'access.log', pattern: '%m %s' },
      errors: { type: 'file', file: 'errors.log', pattern: '%s', when: { status: '5xx' } },
    },
    access: ['own', 'tcp', 'file', 'errors'],
    root: { appenders: [] },
  });
  const behind = async () =>
    (await sink.lag())
      .filter(({ batches }) => batches > 0)
      .map(({ appender }) => appender)
      .join();
  await serve(2);
  await until(async () => (await behind()) === 'own,tcp');
  t.is(readFileSync(join(folder, 'access.log'), 'utf8'), 'GET 200\nGET 200\n');
  t.false(existsSync(join(folder, 'errors.log')));
  await until(() => /appender tcp fails.*ECONNREFUSED/.test(written()));
  release();
  await receiver.start();
  await until(async () => (await behind()) === '' && receiver.text().split('\n').length > 2);
  t.like(events, [{ kind: 'access', status: 200 }, { kind: 'access' }]);
  t.deepEqual([events.length, new Set(events.map(({ id }) => id)).size], [2, 2]);
  await t.throwsAsync(startSink({ appenders: { x: { type: 'hled' } } }), {
    message: /^appender x: .*did you mean "held"/,
  });
});
