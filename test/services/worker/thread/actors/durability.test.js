import test from 'ava';
import { defineActor } from 'penstock';
import { AlarmClock } from '#services/worker/thread/actors/alarm-clock.js';
import { decodeRecord } from '#services/worker/thread/actors/record.js';
import { decodeValue, encodeValue } from '#services/worker/thread/actors/values.js';
import { deferred } from '#shared/async.js';
import { encode } from '#shared/protocol/codec.js';
import { until } from '../../../../support/wait.js';
import {
  alarmsIn,
  countCalls,
  counter,
  counterOptions,
  logs,
  scripts,
  startHost,
  times,
  watchedCounter,
} from './hosts.js';

const recordOf = async (store, key) => {
  const { bytes } = await store.read('counter', key);
  return bytes && decodeRecord(bytes);
};

test('queued calls share a write, and reads write nothing', async (t) => {
  const { actor, store } = await startHost(t);
  const [writes, reads] = [countCalls(store, 'write'), countCalls(store, 'read')];
  await times(64, () => actor(counter, 'a').add());
  t.deepEqual(new Set(await times(64, () => actor(counter, 'a').get())), new Set([64]));
  t.deepEqual([writes.count, reads.count], [1, 2]);
});

test('no reply leaves before its write has ended', async (t) => {
  const { actor, store } = await startHost(t);
  const [write, began, gate, order] = [store.write.bind(store), deferred(), deferred(), []];
  store.write = async (...args) => {
    began.resolve();
    await gate.promise;
    return write(...args).finally(() => order.push('stored'));
  };
  const calls = [actor(counter, 'a').add(), began.promise.then(() => actor(counter, 'a').get())];
  const answered = Promise.all(calls.map((call) => call.then((total) => order.push(total))));
  await began.promise;
  await actor(counter, 'b').get();
  gate.resolve();
  await answered;
  t.deepEqual(order, ['stored', 1, 1]);
});

test('a former owner gives neither a value nor an error from stale state', async (t) => {
  scripts.needThree = ({ state }) => {
    if (state.total < 3) throw new Error('too few');
  };
  const former = await startHost(t);
  const next = await startHost(t, [counter], { store: former.store });
  await former.actor(counter, 'a').add();
  await next.actor(counter, 'a').add();
  t.is(await former.actor(counter, 'a').get(), 2);
  await next.actor(counter, 'a').add();
  await t.notThrowsAsync(former.actor(counter, 'a').run('needThree'));
});

test('a retry on another host gives the first result, and its nested calls happen once', async (t) => {
  scripts.relay = async ({ actor }, key) => actor(counter, key).add();
  scripts.fanOut = async ({ actor, state }) => [
    ++state.total,
    await actor(counter, 'left').run('relay', 'sum'),
    await actor(counter, 'right').run('relay', 'sum'),
    await actor(counter, 'sum').add(),
    await actor(counter, 'sum').add(),
  ];
  const first = await startHost(t);
  const { store } = first;
  const write = store.write.bind(store);
  let refusals = 1;
  store.write = async (...args) => (args[1] === 'top' && refusals-- > 0 ? null : write(...args));
  t.deepEqual(await first.actor(counter, 'top').run('fanOut'), [1, 1, 2, 3, 4]);

  const second = await startHost(t, [counter], { store });
  t.deepEqual(decodeValue((await second.host.call(first.sent[0])).value), [1, 1, 2, 3, 4]);
  t.deepEqual([await second.actor(counter, 'top').get(), await second.actor(counter, 'sum').get()], [1, 4]);
});

test('a hot key keeps a receipt for each caller, not each call, and still refuses an old echo', async (t) => {
  const { actor, host, store, sent } = await startHost(t);
  await times(8, async () => {
    for (let left = 50; left > 0; left--) await actor(counter, 'a').add();
  });
  t.is((await recordOf(store, 'a')).receipts.length, 8);
  t.like(await host.call(sent[0]), { kind: 'error', error: { name: 'SupersededCall' } });
  t.like(await host.call({ ...sent[0], id: 'other:1', deadline: Date.now() }), { error: { status: 504 } });
  t.is(await actor(counter, 'a').get(), 400);
});

test('large results are dropped from the record, and their calls still happen once', async (t) => {
  scripts.large = ({ state }) => String(++state.total % 10).repeat(100_000);
  const { actor, host, store, sent } = await startHost(t);
  await times(20, () => actor(counter, 'a').run('large'));
  t.true((await store.read('counter', 'a')).bytes.length < 128 * 1024);
  t.regex((await host.call(sent[0])).error.message, /has taken effect/);
  t.is(await actor(counter, 'a').get(), 20);
});

for (const landed of [true, false]) {
  test(`a write that fails ${landed ? 'after' : 'before'} it has landed has one effect`, async (t) => {
    const { actor, store } = await startHost(t);
    const write = store.write.bind(store);
    store.write = async (...args) => {
      store.write = write;
      if (landed) await write(...args);
      throw new Error('timeout');
    };
    t.deepEqual(await times(3, () => actor(counter, 'a').add()), [1, 2, 3]);
    t.is((await recordOf(store, 'a')).state, '{"total":3}');
  });
}

test('a rebalance finishes the calls of what has moved, and puts it to sleep', async (t) => {
  const gate = deferred();
  scripts.slowAdd = async ({ state }) => (state.total += await gate.promise);
  let mine = ['a', 'b'];
  const { watched, activated } = watchedCounter();
  const { actor, host, sent } = await startHost(t, [watched], { owns: (_, key) => mine.includes(key) });
  await actor(counter, 'b').add();
  const calls = Promise.all([actor(counter, 'a').run('slowAdd'), actor(counter, 'a').add()]);
  mine = ['b'];
  const moved = host.rebalance();
  t.is((await host.call(sent[1])).kind, 'moved');
  gate.resolve(5);
  await moved;
  t.deepEqual(await calls, [5, 6]);
  t.deepEqual(host.counts(), { activations: [{ type: 'counter', count: 1 }], failing: [] });
  t.deepEqual(activated, ['b', 'a']);
});

test('a record of the first format is migrated, and one of a later version is left alone', async (t) => {
  const migrate = (stored, version) => ({ total: stored.count * 10 + version });
  const next = defineActor({ ...counterOptions, version: 2, migrate });
  const { actor, store } = await startHost(t, [next]);
  const record = { version: 1, state: '{"count":4}', reminders: [], expiresAt: null, receipts: [], alarm: null };
  await store.write('counter', 'a', encode([1, record]), 0);
  t.is(await actor(next, 'a').add(), 42);

  const older = await startHost(t, [counter], { store });
  t.regex((await t.throwsAsync(older.actor(counter, 'a').add())).cause.message, /of version 2/);
  t.like(await recordOf(store, 'a'), { version: 2, state: '{"total":42}' });
});

test.serial('an actor that fails to activate backs off, is reported, and harms no other', async (t) => {
  let attempts = 0;
  const activate = ({ key }) => {
    if (key === 'bad' && ++attempts === 1) throw new Error('no database');
  };
  const fragile = defineActor({ ...counterOptions, activate });
  const { actor, host } = await startHost(t, [fragile]);
  const add = () => actor(fragile, 'bad').add();
  t.deepEqual(await times(3, () => add().catch(({ status }) => status)), [503, 503, 503]);
  t.deepEqual(host.counts().failing, [{ actor: 'counter("bad")', failures: 1, message: 'no database' }]);
  t.true(logs.some(({ message }) => message.startsWith('actor counter("bad") failed to activate')));
  t.is(await actor(fragile, 'good').add(), 1);
  t.is(await until(() => add().catch(() => null)), 1);
  t.deepEqual(host.counts().failing, []);
});

test('reminders repeat, are retried after a failure, and leave nothing when cancelled', async (t) => {
  let runs = 0;
  scripts.begin = ({ remind }) => remind('tick', { every: 10, method: 'run', args: ['tick', 3] });
  scripts.tick = ({ state, cancelReminder }, last) => {
    if (++state.total === last) cancelReminder('tick');
    if (++runs === 2) throw new Error('once');
  };
  const { actor, store } = await startHost(t, [counter], { idleTimeout: 1 });
  await actor(counter, 'a').run('begin');
  await until(async () => (await alarmsIn(store)).length === 0);
  t.deepEqual([await actor(counter, 'a').get(), runs], [3, 4]);
});

test('a reminder fires although the activate hook sets it anew', async (t) => {
  const renewing = defineActor({
    ...counterOptions,
    idleTimeout: 1,
    activate: ({ remind }) => remind('add', { after: 50 }),
  });
  const { actor, store } = await startHost(t, [renewing]);
  await actor(renewing, 'a').get();
  await t.notThrowsAsync(until(async () => (await recordOf(store, 'a')).state));
});

test('state expires without a call, and can be deleted', async (t) => {
  scripts.forget = ({ deleteState }) => deleteState();
  const brief = defineActor({ ...counterOptions, expireAfter: 50, idleTimeout: 1 });
  const { actor, store } = await startHost(t, [brief]);
  await actor(brief, 'a').add();
  await until(async () => (await recordOf(store, 'a')).state === null);
  t.is(await actor(brief, 'a').add(), 1);

  const lasting = await startHost(t);
  await lasting.actor(counter, 'a').add();
  await lasting.actor(counter, 'a').run('forget');
  t.like(await recordOf(lasting.store, 'a'), { state: null });
  t.is(await lasting.actor(counter, 'a').get(), 0);
});

test('more alarms than a thread remembers all ring', async (t) => {
  const { store } = await startHost(t, []);
  await times(25_000, (at) => store.addAlarm('counter', String(at), at % 3));
  const rung = new Set();
  const ring = async ({ id }) => rung.add(id) && clock.remove(id);
  const clock = new AlarmClock({ store, owns: () => true, ring, report: t.fail });
  t.teardown(() => clock.stop());
  await clock.restart();
  await until(() => rung.size === 25_000);
  t.deepEqual(await alarmsIn(store), []);
});

test('a record that holds only receipts is removed when they have lapsed', async (t) => {
  const { watched, activated } = watchedCounter();
  const { store } = await startHost(t, [watched]);
  const at = Date.now() + 50;
  const receipts = [['lane', 1, at, [['', Buffer.from('1')]]]];
  // The alarm rings before its record is there, as it may when another host writes them.
  const alarm = { id: await store.addAlarm('counter', 'a', 0), at: 0 };
  const reads = countCalls(store, 'read');
  await until(() => reads.count > 0);
  await store.write(
    'counter',
    'a',
    encode([1, { version: 1, state: null, reminders: [], expiresAt: null, receipts, alarm }]),
    0,
  );
  await until(async () => (await alarmsIn(store)).length === 0);
  t.is(await recordOf(store, 'a'), null);
  t.deepEqual(activated, []);
});

test('calls behind one whose write is refused do not overtake it', async (t) => {
  const gate = deferred();
  scripts.append = async ({ state }, item) => {
    if (item === 'second') await gate.promise;
    (state.items ??= []).push(item);
  };
  const { actor, host, sent, store } = await startHost(t);
  await actor(counter, 'a').add();
  await (await startHost(t, [counter], { store })).actor(counter, 'a').add();

  const calls = ['first', 'second', 'third'].map((item, at) => ({
    ...sent[0],
    id: `lane${at}:1`,
    method: 'run',
    args: encodeValue(['append', item]),
  }));
  const replies = calls.map((call) => host.call(call));
  await replies[0];
  gate.resolve();
  for (const reply of await Promise.all(replies)) t.is(reply.kind, 'moved');
  await Promise.all(calls.map((call) => host.call(call)));
  t.deepEqual(JSON.parse((await recordOf(store, 'a')).state), { total: 2, items: ['first', 'second', 'third'] });
});

test('a reminder that is due again as it ends does not slow down', async (t) => {
  scripts.step = ({ state, remind }) => {
    if (++state.total < 30) remind('step', { after: 0, method: 'run', args: ['step'] });
  };
  const { actor, store } = await startHost(t);
  await actor(counter, 'a').run('step');
  await until(async () => (await alarmsIn(store)).length === 0, 'the last step');
  t.is(await actor(counter, 'a').get(), 30);
});

test('a reminder that is set again for the same time makes its calls again', async (t) => {
  scripts.overdue = ({ remind }, by) => remind('pay', { at: new Date(1000), method: 'run', args: ['pay', by] });
  scripts.pay = ({ actor }, by) => actor(counter, 'payee').add(by);
  const { actor, store } = await startHost(t);
  for (const by of [1, 10]) {
    await actor(counter, 'a').run('overdue', by);
    await until(async () => (await recordOf(store, 'a')).reminders.length === 0, 'the reminder');
  }
  t.is(await actor(counter, 'payee').get(), 11);
});

test('an error whose members are not text still reaches the caller', async (t) => {
  scripts.odd = () => {
    throw Object.assign(new Error(), { message: ['too short'], stack: 5, status: 422 });
  };
  const { actor } = await startHost(t);
  t.like(await t.throwsAsync(actor(counter, 'a').run('odd')), { message: "[ 'too short' ]", status: 422 });
  t.is(await actor(counter, 'a').add(), 1);
});
