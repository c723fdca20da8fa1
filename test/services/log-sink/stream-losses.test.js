import { jetstream, jetstreamManager } from '@nats-io/jetstream';
import test from 'ava';
import { StreamLosses } from '#services/log-sink/stream-losses.js';
import { ensureEventStream, EVENT_STREAM, eventSubject } from '#shared/logging/stream.js';
import { startBroker } from '../../support/broker.js';
import { captureStdout, startBus } from '../../shared/logging/fixtures.js';

test.serial("what the stream's limits drop is counted once, and what a sink removes is not", async (t) => {
  const written = captureStdout(t);
  const bus = await startBus(t, await startBroker(t));
  await ensureEventStream(bus);
  const { streams } = await jetstreamManager(bus.connection);
  await streams.update(EVENT_STREAM, { max_msgs: 3 });
  const publish = async (count) => {
    for (let at = 0; at < count; at++) await jetstream(bus.connection).publish(eventSubject('access'), 'batch');
  };
  await publish(2);
  await new StreamLosses(bus).account(await streams.info(EVENT_STREAM), 2);
  await streams.purge(EVENT_STREAM, { seq: 3 });

  await publish(8);
  for (const sink of [new StreamLosses(bus), new StreamLosses(bus)]) {
    await sink.account(await streams.info(EVENT_STREAM), 0);
    t.is(sink.batches, 5);
  }
  t.deepEqual(written().match(/dropped \d+ batches/g), ['dropped 5 batches']);
});
