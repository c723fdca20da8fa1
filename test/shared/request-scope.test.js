import { setImmediate as nextTurn } from 'node:timers/promises';
import test from 'ava';
import { defineActor, defineApp, endpoint, getLogger, httpResponse, mdc } from 'penstock';
import { startApp } from 'penstock/testing';
import { deferred } from '#shared/async.js';

const log = getLogger('shop');

async function start(t, process, actors = []) {
  const app = await startApp(defineApp({ actors, endpoints: [endpoint({ method: 'GET', url: '/{name}', process })] }));
  t.teardown(() => app.stop());
  return app;
}

const said = (app) => app.logs.map(({ message, properties }) => `${message}: ${properties.join(' ')}`);

test('requests that overlap keep their own ids and MDC in a module-level logger', async (t) => {
  const both = deferred();
  const app = await start(t, async ({ params, request, mdc }) => {
    mdc.put('id', request.id);
    if (params.name === 'second') both.resolve();
    await both.promise;
    log.info(request.id);
  });
  await Promise.all([app.request('GET', '/first'), app.request('GET', '/second')]);
  t.is(new Set(app.logs.map(({ requestId }) => requestId)).size, 2);
  for (const event of app.logs) t.like(event, { requestId: event.message, properties: ['id', event.message] });
});

test('the MDC goes into nested actor calls, and what they put does not come back', async (t) => {
  const inner = defineActor({ name: 'inner', initial: () => 0, methods: { run: () => log.info('inner') } });
  const run = async ({ actor, mdc }) => {
    await nextTurn();
    mdc.put('step', 2);
    await actor(inner, 'k').run();
  };
  const outer = defineActor({ name: 'outer', initial: () => 0, methods: { run } });
  const process = async ({ actor, params, log }) => {
    const ref = actor(outer, 'k');
    mdc.put(params.name, 'yes');
    await ref.run();
    log.info('back');
  };
  const app = await start(t, process, [inner, outer]);
  await app.request('GET', '/a');
  await app.request('GET', '/b');
  t.deepEqual(said(app), ['inner: a yes step 2', 'back: a yes', 'inner: b yes step 2', 'back: b yes']);
  t.truthy(app.logs[0].requestId);
  t.is(app.logs[0].requestId, app.logs[1].requestId);
});

test('a streamed body is made in the scope of its request', async (t) => {
  async function* body() {
    yield 'one ';
    yield mdc.get('word') ?? 'lost';
  }
  const app = await start(t, () => {
    mdc.put('word', 'two');
    return httpResponse({ body: body() });
  });
  t.is(await (await app.request('GET', '/x')).text(), 'one two');
});

test('the MDC is bounded, and holds nothing outside a request', async (t) => {
  mdc.put('stray', 1);
  t.is(mdc.get('stray'), undefined);
  const app = await start(t, () => {
    for (let key = 0; key < 40; key++) mdc.put(`k${key}`, 'x'.repeat(1000));
    mdc.remove('k0');
    return [mdc.get('k0'), mdc.get('k31').length, mdc.get('k32')];
  });
  t.deepEqual(await (await app.request('GET', '/x')).json(), [null, 254, null]);
});
