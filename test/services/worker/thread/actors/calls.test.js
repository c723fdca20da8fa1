import test from 'ava';
import fc from 'fast-check';
import { defineActor, defineApp, defineValve, endpoint, HttpError } from 'penstock';
import { startApp } from 'penstock/testing';
import { parseValue, stringifyValue } from '#services/worker/thread/actors/values.js';
import { deferred } from '#shared/async.js';
import { decodeActorCall, decodeActorReply, encodeActorCall, encodeActorReply } from '#shared/protocol/actor-call.js';
import { encode } from '#shared/protocol/codec.js';
import { until } from '../../../../support/wait.js';

const turn = () => new Promise(setImmediate);

/** An application with one actor, whose state is a list. */
async function start(t, methods, { settings, ...options } = {}) {
  const type = defineActor({
    name: 'list',
    initial: () => [],
    methods: { get: ({ state }) => state, push: ({ state }, item) => state.push(item), ...methods },
    ...options,
  });
  const app = await startApp(defineApp({ actors: [type] }), { actors: settings });
  t.teardown(() => app.stop());
  return { app, type, at: (key) => app.actor(type, key) };
}

test('calls run one at a time and in order, across awaits', async (t) => {
  const { at } = await start(t, {
    async both({ state }, item) {
      state.push(item);
      await turn();
      state.push(-item);
    },
  });
  const list = await at('a');
  await Promise.all([list.both(1), list.both(2), list.both(3)]);
  t.deepEqual(await list.get(), [1, -1, 2, -2, 3, -3]);
  t.deepEqual(await at('b').get(), []);
});

test('values are copied, and come back as they were', async (t) => {
  const { at } = await start(t);
  const value = {
    when: new Date(5),
    map: new Map([[1n, new Set([undefined, NaN, -0])]]),
    bytes: [Buffer.from('a'), new Uint8Array([1])],
    lookalike: { $: ['date', 1] },
    parsed: JSON.parse('{"__proto__": {"admin": true}, "toJSON": "\\ud800"}'),
  };
  const pushed = at('a').push(value);
  value.late = true;
  await pushed;
  delete value.late;
  t.deepEqual(await at('a').get(), [value]);
});

test('any plain value survives, and gives the same text again', (t) => {
  const kinds = { withBigInt: true, withDate: true, withMap: true, withSet: true, withNullPrototype: true };
  const key = fc.oneof(fc.string(), fc.constantFrom('$', '__proto__', 'toJSON', 'constructor'));
  const property = fc.property(fc.anything({ ...kinds, key }), (value) => {
    const text = stringifyValue(value, 'it');
    t.is(fc.stringify(parseValue(text)), fc.stringify(value));
    t.is(stringifyValue(parseValue(text), 'it'), text);
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
});

test('what cannot be kept is an error that says where it is, and changes nothing', async (t) => {
  const methods = {
    keepFunction: ({ state }) => state.push({ run() {} }),
    keepCircle: ({ state }) => state.push(state),
    giveUrl: ({ state }) => state.push(1) && new URL('a:b'),
  };
  const list = (await start(t, methods, { settings: { maxStateSize: '1kB' } })).at('a');
  await t.throwsAsync(list.keepFunction(), { message: /state of actor list\("a"\) .* a function at \[0\]\.run$/ });
  await t.throwsAsync(list.keepCircle(), { message: /circular/ });
  await t.throwsAsync(list.giveUrl(), { message: /result of list\("a"\)\.giveUrl .* instance of URL/ });
  await t.throwsAsync(list.push(Symbol('a')), { instanceOf: TypeError, message: /arguments of list\.push/ });
  await t.throwsAsync(list.push('é'.repeat(500)), { message: /list\("a"\) would take 1004 bytes.* 1000$/ });
  t.deepEqual(await list.get(), []);
});

test('a method that throws is undone, and its error reaches the caller', async (t) => {
  const { at } = await start(t, {
    refuse({ state }) {
      state.push('no');
      throw new HttpError(429, 'Slow down.', { headers: { 'Retry-After': '3' }, extensions: { left: 0 } });
    },
    async fail({ deleteState }) {
      deleteState();
      await turn();
      throw Object.assign(new Error('sold out'), { name: 'StockError', status: 409, code: 'E_STOCK' });
    },
  });
  const list = at('a');
  const [, refused, failed] = await Promise.allSettled([list.push(1), list.refuse(), list.fail(), list.push(2)]);
  t.true(refused.reason instanceof HttpError);
  t.like(refused.reason, { status: 429, headers: ['Retry-After', '3'], extensions: { left: 0 } });
  t.false(failed.reason instanceof HttpError);
  t.like(failed.reason, { name: 'StockError', message: 'sold out', status: 409, code: 'E_STOCK' });
  t.deepEqual(await list.get(), [1, 2]);
});

test('a full mailbox, and a thread full of busy actors, refuse with a 503', async (t) => {
  const gate = deferred();
  const { at } = await start(t, { wait: () => gate.promise }, { settings: { mailboxSize: 2, maxActivations: 1 } });
  const held = [at('a').wait(), at('a').push(1)];
  t.like(await t.throwsAsync(at('a').push(2)), { status: 503, message: 'The mailbox of the actor list is full.' });
  t.like(await t.throwsAsync(at('b').get()), { status: 503 });
  gate.resolve();
  await Promise.all(held);
  t.deepEqual([await at('b').get(), await at('a').get()], [[], [1]]);
});

test('a cycle fails at once, by name', async (t) => {
  const { at, type } = await start(t, { visit: ({ actor }, next, ...rest) => actor(type, next).visit(...rest) });
  const message = 'a cycle of actor calls: list("b") -> list("c") -> list("b")';
  await t.throwsAsync(at('a').visit('b', 'c', 'b'), { message });
});

test('a quick call is answered while the one behind it still runs', async (t) => {
  const gate = deferred();
  const { at } = await start(t, { wait: () => gate.promise });
  const [quick, slow] = [at('a').push(1), at('a').wait()];
  t.is(await quick, 1);
  gate.resolve();
  await slow;
});

test.serial('a method that never returns is given up, with its changes', async (t) => {
  const hang = ({ state }) => new Promise(() => state.push('lost'));
  const { app, at } = await start(t, { hang }, { settings: { callTimeout: 400 } });
  t.like(await t.throwsAsync(at('a').hang()), { status: 504 });
  await until(() => app.logs.some(({ message }) => message.startsWith('hang of actor list("a") has not returned')));
  const read = () => at('a').get();
  t.deepEqual(await until(() => read().catch(() => null)), []);
});

test('the least recently used actor sleeps at the cap, and an idle one by itself', async (t) => {
  const events = [];
  const hooks = {
    activate: ({ key }) => events.push(`+${key}`),
    deactivate: ({ key, state }) => state.push('slept') && events.push(`-${key}`),
  };
  const { at } = await start(t, {}, { ...hooks, settings: { maxActivations: 2 } });
  for (const key of 'abac') await at(key).get();
  t.deepEqual(events.toSorted(), ['+a', '+b', '+c', '-b']);
  t.deepEqual(await at('b').get(), ['slept']);

  const forgetful = await start(t, {}, { ...hooks, durable: false, idleTimeout: 10 });
  await forgetful.at('z').push(1);
  await until(() => events.includes('-z'));
  t.deepEqual(await forgetful.at('z').get(), []);
});

test("a valve's actors exist only where it is configured", async (t) => {
  const hits = defineActor({ name: 'hits', initial: () => 0, methods: { hit: (self) => ++self.state } });
  const counting = defineValve({
    name: 'counting',
    actors: [hits],
    invoke: (request, _response, next) =>
      request
        .actor(hits, request.path)
        .hit()
        .then(() => next()),
  });
  const show = endpoint({ method: 'GET', url: '/', process: async ({ actor }) => [await actor(hits, '/').hit()] });
  const application = defineApp({ valves: [counting], endpoints: [show] });
  const [configured, bare] = [await startApp(application, { valves: ['counting'] }), await startApp(application)];
  t.teardown(() => Promise.all([configured.stop(), bare.stop()]));
  t.deepEqual(await (await configured.request('GET', '/')).json(), [2]);
  await t.throwsAsync(bare.actor(hits, 'a').hit(), { message: /'hits' is not registered/ });
});

test('mistakes in definitions and keys are named', async (t) => {
  const options = { name: 'list', initial: () => 0, methods: {} };
  t.throws(() => defineActor({ ...options, durabel: false }), { message: /did you mean 'durable'/ });
  t.throws(() => defineActor({ ...options, methods: { then() {} } }), { message: /named 'then'/ });
  t.throws(() => defineActor({ ...options, expireAfter: 'soon' }), { message: /expireAfter .* a duration/ });
  const twins = defineApp({ actors: [defineActor(options), defineActor(options)] });
  await t.throwsAsync(startApp(twins), { message: /two actors named 'list'/ });
  const { at } = await start(t, { later: ({ remind }) => remind('nothing', { after: 1 }) });
  await t.throwsAsync(at(7).get(), { message: /must be a string, not number/ });
  t.like(await t.throwsAsync(at('k'.repeat(1025)).get()), { status: 400 });
  await t.throwsAsync(at('a').later(), { message: /would call nothing, which is not a method/ });
});

test('calls and replies cross the wire whole, and another version is refused', (t) => {
  const bytes = Buffer.from('[]');
  const trace = { traceId: 't', spanId: 's', sampled: true };
  const origin = { chain: ['x("y")'], deadline: 1.8e12, requestId: 'r', trace, context: ['a', 'b'] };
  const call = { id: 'a:1', type: 'list', key: '\udc00'.repeat(100), method: 'get', args: bytes, ...origin };
  t.deepEqual(decodeActorCall(encodeActorCall(call)), call);
  const error = { name: 'E', message: 'm', status: 409, isHttpError: true, details: bytes };
  for (const reply of [{ kind: 'value', value: bytes }, { kind: 'error', error }, { kind: 'moved' }]) {
    t.deepEqual(decodeActorReply(encodeActorReply(reply)), reply);
  }
  t.throws(() => decodeActorCall(encode([2, []])), { name: 'ProtocolError' });
});
