import { jetstreamManager } from '@nats-io/jetstream';
import { connect } from '@nats-io/transport-node';
import test from 'ava';
import { defineActor } from 'penstock';
import { KvActorStore } from '#services/worker/thread/actors/kv-store.js';
import { parseNatsUrl } from '#shared/cluster/nats-url.js';
import { startBroker } from '../../../../support/broker.js';
import { until } from '../../../../support/wait.js';
import { counter, counterOptions, scripts, startHost, times, watchedCounter } from './hosts.js';

async function openStore(t) {
  const connection = await connect(parseNatsUrl((await startBroker(t)).url));
  t.teardown(() => connection.close());
  const [store] = await times(2, () => KvActorStore.open(connection, 1));
  const { streams } = await jetstreamManager(connection);
  return { store, messagesIn: async (stream) => (await streams.info(stream)).state.messages };
}

test('two hosts that fight over a key lose no increment and give no total twice', async (t) => {
  const { store } = await openStore(t);
  const { watched, activated } = watchedCounter();
  const hosts = await times(2, () => startHost(t, [watched], { store }));
  const totals = [];
  await times(16, async (caller) => {
    for (let left = 20; left > 0; left--) totals.push(await hosts[caller % 2].actor(counter, 'hot').add());
  });
  t.deepEqual(
    totals.toSorted((a, b) => a - b),
    await times(320, (at) => at + 1),
  );
  t.deepEqual(await times(2, (at) => hosts[at].actor(counter, 'hot').get()), [320, 320]);
  t.true(activated.length > hosts.length);
});

test('every string is a key of its own', async (t) => {
  const { store } = await openStore(t);
  const type = defineActor({ ...counterOptions, name: `.${'n'.repeat(62)}.` });
  const keys = ['', '=', 'a', 'A', 'a.b', '*', '>', ' \r\n', '\ud800', '\ud801', '\ufffd', '=YQA', '語'.repeat(1024)];
  const [writer, reader] = await times(2, () => startHost(t, [type], { store }));
  await times(keys.length, (at) => writer.actor(type, keys[at]).add(at + 1));
  t.deepEqual(
    await times(keys.length, (at) => reader.actor(type, keys[at]).get()),
    keys.map((_, at) => at + 1),
  );
});

test('a reminder fires on the next owner, though it is stored after that owner has read the index', async (t) => {
  scripts.later = ({ remind }) => remind('add', { after: 300, args: [7] });
  const { store, messagesIn } = await openStore(t);
  const [former, next] = await times(2, () => startHost(t, [counter], { store }));
  const setting = former.actor(counter, '\ud800').run('later');
  await former.host.drain();
  await setting;
  await until(async () => (await messagesIn('penstock-actor-alarms')) === 0);
  t.is(await next.actor(counter, '\ud800').get(), 7);
});

test('deleting is conditional, and leaves nothing behind', async (t) => {
  const { store, messagesIn } = await openStore(t);
  const revision = await store.write('counter', 'a', Buffer.from('x'), 0);
  t.is(await store.write('counter', 'a', Buffer.from('y'), 0), null);
  t.is(await store.delete('counter', 'a', revision + 1), null);
  const absent = await store.delete('counter', 'a', revision);
  t.is(await messagesIn('KV_penstock-actors'), 0);
  t.is(await store.write('counter', 'a', Buffer.from('y'), revision), null);
  t.truthy(await store.write('counter', 'a', Buffer.from('z'), absent));

  const alarm = await store.addAlarm('counter', 'a', 1);
  await times(2, () => store.removeAlarm(alarm));
  t.is(await messagesIn('penstock-actor-alarms'), 0);
});
