import { join } from 'node:path';
import test from 'ava';
import { LogSink } from '#services/log-sink/log-sink.js';
import { storeSnapshot } from '#shared/cluster/config-store.js';
import { loadConfig } from '#shared/config/load.js';
import { RUNNING, SHUT_DOWN } from '#shared/lifecycle/phases.js';
import { getLogger } from '#shared/logging/logger.js';
import { EventOutbox } from '#shared/logging/outbox.js';
import { ANNOUNCEMENTS } from '#shared/protocol/control.js';
import { accessEvent, captureStdout, startBus } from '../../shared/logging/fixtures.js';
import { startBroker } from '../../support/broker.js';
import { tempFolder } from '../../support/folder.js';
import { until } from '../../support/wait.js';
import { countRows } from './sql.js';

async function startSink(t, files) {
  captureStdout(t);
  const dataDir = tempFolder(t, { 'penstock.yaml': 'app: ./app.js', 'app.js': '', ...files });
  const broker = await startBroker(t);
  const bus = await startBus(t, broker);
  const sink = new LogSink({ nats: { url: broker.url, connectTimeoutMs: 10_000 }, dataDir });
  t.teardown(() => sink.stop());
  await sink.start();
  const configRevision = await storeSnapshot(bus, loadConfig(join(dataDir, 'penstock.yaml')).snapshot);
  const announce = ({ index }) =>
    bus.publish(ANNOUNCEMENTS.subject, ANNOUNCEMENTS.encode({ step: index, configRevision }));
  announce(RUNNING);
  return { sink, bus, announce, file: join(dataDir, 'logs.db') };
}

test.serial('it writes on after SHUTDOWN, and its stop drains the stream and its own events', async (t) => {
  const { sink, bus, announce, file } = await startSink(t);
  await sink.whenReady();
  announce(SHUT_DOWN.at(-1));
  await until(() => !sink.ready);
  const outbox = new EventOutbox(bus, 'ingress-1');
  for (let at = 0; at < 5000; at++) outbox.access(accessEvent());
  await outbox.flush();
  getLogger('penstock.test').info('last words');
  await sink.stop();
  t.deepEqual([countRows(file), countRows(file, "logging_event WHERE formatted_message = 'last words'")], [5000, 1]);
});

test.serial('a database that cannot be opened fails CONFIG', async (t) => {
  const { sink } = await startSink(t, { 'logs.db/in-the-way': '' });
  t.regex((await sink.whenFailed()).message, /CONFIG.*: cannot open the log database .*logs\.db/);
});
