import { Socket } from 'node:net';
import test from 'ava';
import { Connection, STALL_MS } from '#services/ingress/connections.js';
import { Counters } from '#services/ingress/counters.js';
import { Dispatcher } from '#services/ingress/dispatcher.js';
import { Exchange } from '#services/ingress/exchange.js';
import { RetryBudget } from '#services/ingress/retry-budget.js';
import { requestHead } from '#services/ingress/request-head.js';
import { deferred } from '#shared/async.js';
import { Bus } from '#shared/cluster/bus.js';
import { Courier } from '#shared/cluster/courier.js';
import { AbortReason, Kind } from '#shared/protocol/parcels.js';
import { startBroker } from '../../support/broker.js';

const { Lost, Culprit, Overloaded } = AbortReason;

/** A dispatcher on a real broker. Each worker aborts what it gets with its reason, or is not connected if that is null. */
async function dispatcherWith(t, reasons) {
  const bus = new Bus('test', { url: (await startBroker(t)).url, connectTimeoutMs: 10_000 });
  await bus.start();
  t.teardown(() => bus.stop());
  const dispatcher = new Dispatcher(bus, 'ingress');
  await dispatcher.start();
  const pools = [{ name: 'default', capacity: 8 }];
  const beat = (id) => dispatcher.hear({ id, clock: Date.now(), pools });
  const arrivals = [];
  for (const [id, reason] of Object.entries(reasons)) {
    beat(id);
    if (reason === null) continue;
    const courier = new Courier(bus, id, (from, [kind, number]) => {
      if (kind !== Kind.Request) return;
      arrivals.push(id);
      courier.send(from, [Kind.Abort, number, reason, null]);
    });
    await courier.start();
  }
  const pool = { name: 'default', timeout: 30_000 };
  const route = { dispatcher, pool, counters: new Counters(), budget: new RetryBudget(8) };
  const send = (method, startedAt = Date.now()) => {
    const status = deferred();
    const head = requestHead({}, { method, headers: {} });
    const client = { head, startedAt, declaredLength: 0, refuse: (code) => (client.onFinish(), status.resolve(code)) };
    new Exchange(client, route).begin();
    return status.promise;
  };
  return { dispatcher, counters: route.counters, arrivals, beat, send };
}

for (const [title, method, reasons, status, arrivals] of [
  ['a lost GET is retried once', 'GET', { a: Lost, b: Lost, c: Lost }, 502, 2],
  ['a lost GET may go back to the only worker', 'GET', { a: Lost }, 502, 2],
  ['a lost POST is not retried', 'POST', { a: Lost, b: Lost }, 502, 1],
  ['a culprit is not retried', 'GET', { a: Culprit, b: Culprit }, 500, 1],
  ['a shed POST is offered to an idle worker', 'POST', { a: Overloaded, b: Overloaded }, 503, 2],
  ['a POST that NATS returns goes to another worker', 'POST', { dead: null, b: Culprit }, 500, 1],
]) {
  test(title, async (t) => {
    const ingress = await dispatcherWith(t, reasons);
    t.is(await ingress.send(method), status);
    t.is(ingress.arrivals.length, arrivals);
    t.deepEqual(ingress.dispatcher.workers.busy, []);
  });
}

test('nothing is retried after its timeout', async (t) => {
  const { send, arrivals } = await dispatcherWith(t, { a: Lost, b: Lost });
  t.is(await send('GET', Date.now() - 30_000), 504);
  t.deepEqual(arrivals, ['a']);
});

test('a quiet worker is chosen only if there is no other', async (t) => {
  const { dispatcher, beat } = await dispatcherWith(t, { a: Lost, b: Lost });
  const choices = () => new Set([1, 2].map(() => dispatcher.choose('default').worker.id));
  dispatcher.tick();
  dispatcher.tick();
  t.deepEqual(choices(), new Set(['a', 'b']));
  beat('b');
  t.deepEqual(choices(), new Set(['b']));
});

test('the retry budget covers two full workers, and is earned back by requests and by time', (t) => {
  const budget = new RetryBudget(4);
  const spendAll = (now) => Array.from({ length: 20 }, () => budget.spend(now)).filter(Boolean).length;
  t.is(spendAll(0), 8);
  for (let count = 0; count < 11; count++) budget.countRequest();
  t.is(spendAll(0), 2);
  t.is(spendAll(300), 3);
  t.is(spendAll(60_000), 8);
});

test('a connection has stalled once its unsent bytes have not moved for the limit', (t) => {
  const connection = new Connection(new Socket());
  const stalled = (writableLength, turn) =>
    connection.hasStalled({ bytesWritten: 100, writableLength }, turn * STALL_MS);
  t.deepEqual(
    [stalled(50, 1), stalled(40, 2), stalled(40, 3), stalled(0, 4), stalled(0, 5)],
    [false, false, true, false, false],
  );
});
