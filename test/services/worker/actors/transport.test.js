import { setTimeout as sleep } from 'node:timers/promises';
import test from 'ava';
import fc from 'fast-check';
import { Placement } from '#services/worker/actors/placement.js';
import { Reception } from '#services/worker/actors/reception.js';
import { MAX_OPEN_CALLS, Router } from '#services/worker/actors/router.js';
import { MOVED } from '#shared/protocol/actor-call.js';
import { Kind } from '#shared/protocol/parcels.js';
import { until } from '../../../support/wait.js';

const DONE = { kind: 'value', value: new Uint8Array(1) };

const callOf = (id, more) => ({
  id: String(id),
  type: 'cart',
  key: 'ada',
  method: 'add',
  args: new Uint8Array(0),
  chain: [],
  deadline: Date.now() + 60_000,
  requestId: null,
  trace: null,
  context: [],
  ...more,
});

const placed = (hosts) => new Placement(Object.entries(hosts).map(([address, state]) => ({ address, state })));

/** A router whose parcels are collected in `sent`. */
function watchedRouter(hosts = { a: 'serving' }) {
  const sent = [];
  const router = new Router((host, parcel) => sent.push({ host, parcel }));
  router.place(placed(hosts));
  return { router, sent };
}

/** A router and one host, over a wire that keeps order and loses a parcel whenever `loses` says so. */
function connected(run, loses = () => false) {
  const carry = (deliver) => loses() || setImmediate(deliver);
  const router = new Router((_, parcel) => carry(() => reception.receive('caller', parcel)));
  const reception = new Reception(run, (_, parcel) => carry(() => router.receive(parcel)));
  router.place(placed({ a: 'serving' }));
  return { router, tick: () => (router.tick(), reception.tick()) };
}

test('calls first arrive in order, whatever is lost or sent back', async (t) => {
  const faults = (maxLength) => fc.array(fc.boolean(), { maxLength });
  const property = fc.asyncProperty(faults(16), faults(5), async (losses, moves) => {
    const arrived = new Set();
    const run = async ({ id }) => (moves.shift() ? MOVED : (arrived.add(Number(id)), DONE));
    const { router, tick } = connected(run, () => losses.shift());
    const ticker = setInterval(tick, 1);
    const replies = [];
    for (let id = 0; id < 8; id++) {
      replies.push(router.call(callOf(id)));
      if (id % 3 === 2) await sleep(1);
    }
    await Promise.all(replies);
    clearInterval(ticker);
    t.deepEqual([...arrived], [0, 1, 2, 3, 4, 5, 6, 7]);
  });
  await fc.assert(property, { seed: 3, numRuns: 25 });
});

test('a slow call is asked after, and not run again', async (t) => {
  let runs = 0;
  const { router, tick } = connected(async () => {
    runs++;
    for (let count = 0; count < 5; count++) await sleep(1).then(tick);
    return DONE;
  });
  t.like(await router.call(callOf(1)), { kind: 'value' });
  t.is(runs, 1);
});

test('in a planned move, calls wait until the old host has let go', async (t) => {
  const { router, sent } = watchedRouter();
  void router.call(callOf(1));
  router.place(placed({ a: 'stopping', b: 'serving' }));
  void router.call(callOf(2));
  t.is(sent.length, 1);
  new Reception(
    async () => MOVED,
    (_, parcel) => router.receive(parcel),
  ).receive('caller', sent[0].parcel);
  await until(() => sent.length === 3);
  t.deepEqual(
    sent.map(({ host }) => host),
    ['a', 'b', 'b'],
  );
  t.deepEqual(sent[1].parcel[3], sent[0].parcel[3]);
});

test('a call that three hosts have not survived goes to no fourth', async (t) => {
  const { router, sent } = watchedRouter();
  const reply = router.call(callOf(1));
  for (const [at, next] of ['b', 'c', 'd'].entries()) {
    await until(() => sent.length > at);
    router.place(placed({ [next]: 'serving' }));
  }
  t.like(await reply, { error: { status: 503 } });
  t.deepEqual(
    sent.map(({ host, parcel }) => [host, parcel[0]]),
    ['a', 'b', 'c'].map((host) => [host, Kind.Call]),
  );
});

test('without a host, a running thread waits until the deadline, and any other fails at once', async (t) => {
  const { router } = watchedRouter({});
  t.like(await router.call(callOf(1)), { error: { status: 503 } });
  router.waitForHosts(true);
  const reply = router.call(callOf(2, { deadline: Date.now() }));
  router.tick();
  t.like(await reply, { error: { status: 504 } });
});

test('calls and replies have a largest size, and open calls a largest number', async (t) => {
  const large = new Uint8Array(1024 * 1024);
  const { router } = connected(async () => ({ kind: 'value', value: large }));
  t.regex((await router.call(callOf(1, { args: large }))).error.message, /call to cart\("ada"\)\.add .* limit is/);
  t.regex((await router.call(callOf(2))).error.message, /reply of cart\("ada"\)\.add .* limit is/);
  const full = watchedRouter().router;
  for (let id = 0; id < MAX_OPEN_CALLS; id++) void full.call(callOf(id));
  t.like(await full.call(callOf('more')), { error: { status: 503 } });
});
