import { setImmediate as nextTurn } from 'node:timers/promises';
import test from 'ava';
import { defineValve, httpResponse, HttpError, wrap } from 'penstock';
import { deferred } from '#shared/async.js';
import { chunks, errorsOf, FORM, jsonOf, serve } from './serve.js';

const valve = (invoke, name = 'subject') => defineValve({ name, invoke });
const quick = { process: () => ({ ok: true }) };
const slow = { process: () => nextTurn({ ok: true }) };

test('valves nest in their configured order, and see the final status of an error too', async (t) => {
  const seen = [];
  const watcher = (name) =>
    valve(async (request, response, next) => {
      seen.push(name);
      response.appendHeader('X-Via', name);
      await next();
      seen.push(`${name} ${response.status} ${response.error.message}`);
    }, name);
  const app = await serve(t, { process: () => new HttpError(409, 'taken') }, { valves: [watcher('a'), watcher('b')] });
  const response = await app.request('GET', '/');
  t.deepEqual(seen, ['a', 'b', 'b 409 taken', 'a 409 taken']);
  t.is(response.headers['x-via'], 'a, b');
});

const answers = {
  'response.send': (request, response) => response.send(httpResponse({ code: 403 })),
  'a status and response.send': (request, response) => ((response.status = 403), response.send('no')),
  'returning httpResponse': async () => httpResponse({ code: 403 }),
  'throwing HttpError': () => Promise.reject(new HttpError(403)),
};
for (const [way, invoke] of Object.entries(answers)) {
  test(`a valve answers by ${way}`, async (t) => {
    const app = await serve(t, { process: () => t.fail() }, { valves: [valve(invoke)] });
    t.is((await app.request('GET', '/')).status, 403);
    t.deepEqual(errorsOf(app), []);
  });
}

const misuses = [
  ['calls next twice', /next\(\) twice/, (_, __, next) => next().then(() => next())],
  ['calls next twice at once', /next\(\) twice/, (_, __, next) => (next(), next())],
  [
    'hides its second next',
    /next\(\) twice/,
    (_, __, next) =>
      next()
        .then(() => next())
        .catch(() => {}),
  ],
  ['sends, then passes on', /both answered/, (_, response, next) => (response.send('x'), next())],
  ['passes on, then sends', /both answered/, (_, response, next) => (next(), response.send('x'))],
  ['passes on, then returns an answer', /both answered/, (_, __, next) => next().then(() => httpResponse())],
  ['passes on, then throws an HttpError', /both answered/, (_, __, next) => next().then(() => new HttpError(403))],
  ['sets a header late', /after next/, (_, response, next) => next().then(() => response.setHeader('A', 'b'))],
  ['sets the status late', /after next/, (_, response, next) => next().then(() => (response.status = 201))],
  ['does nothing', /neither answered nor/, () => {}],
  ['passes on a copy', /something other/, (request, _, next) => next({ ...request })],
];
for (const [what, message, invoke] of misuses) {
  for (const [pace, endpoint] of Object.entries({ quick, slow })) {
    test(`a valve that ${what} is named in the log, before a ${pace} endpoint`, async (t) => {
      const outer = valve((_, __, next) => next(), 'outer');
      const app = await serve(t, endpoint, { valves: [outer, valve(invoke)] });
      const response = await app.request('GET', '/');
      t.is(response.status, 500);
      t.notRegex(await response.text(), /subject/);
      t.is(errorsOf(app).length, 1);
      t.regex(errorsOf(app)[0], /valve 'subject'/);
      t.regex(errorsOf(app)[0], message);
    });
  }
}

test('a forgotten await of next loses neither the answer nor an error', async (t) => {
  const failing = { url: '/bad', process: () => nextTurn(new HttpError(418)) };
  const app = await serve(t, [slow, failing], { valves: [valve(async (_, __, next) => void next())] });
  t.deepEqual(await jsonOf(app.request('GET', '/')), { ok: true });
  t.is((await app.request('GET', '/bad')).status, 418);
});

test('misuse from a callback after the valve has returned is logged, and throws nowhere', async (t) => {
  let late;
  const app = await serve(t, quick, { valves: [valve((_, __, next) => (late = next)())] });
  t.is((await app.request('GET', '/')).status, 200);
  await late();
  t.regex(errorsOf(app)[0], /valve 'subject' called next\(\) twice/);
});

test('a valve changes what the router, the parser and the endpoint see', async (t) => {
  const change = valve(async (request, response, next) => {
    await request.parameters();
    Object.assign(request, { path: '/new', queryString: 'b=2', user: { name: 'ada', roles: [] } });
    request.headers.cookie = 'c=3';
    return next();
  });
  const process = ({ params, user, request }) => [params, user.name, request.cookies];
  const app = await serve(t, { url: '/new', process }, { valves: [change] });
  t.deepEqual(await jsonOf(app.request('GET', '/old?a=1')), [{ b: '2' }, 'ada', { c: '3' }]);
});

test("a valve sets one request's limits, higher or lower", async (t) => {
  const limit = valve((request, response, next) => {
    if (request.headers.limit) request.limits.maxParameterCount = Number(request.headers.limit);
    return next();
  });
  const settings = { valves: [limit], limits: { maxParameterCount: 2 } };
  const app = await serve(t, { process: ({ params }) => params }, settings);
  const statusOf = async (target, headers) => (await app.request('GET', target, { headers })).status;
  t.is(await statusOf('/?a&b&c', { limit: -1 }), 200);
  t.is(await statusOf('/?a&b', { limit: 1 }), 400);
  t.is(await statusOf('/?a&b'), 200);
});

test('stand-ins change the body and the answer for what follows, and leave the original alone', async (t) => {
  const wrapper = valve(async (request, response, next) => {
    const send = (answer) => response.send(httpResponse({ ...answer, body: { data: answer.body } }));
    const stream = () => chunks(Buffer.from('a=replaced'));
    await next(wrap(request, { path: '/inner', stream }), wrap(response, { send }));
    t.is(request.path, '/');
    t.is(String(await request.body()), 'a=sent');
  });
  const valves = [wrapper, valve((_, response, next) => (response.setHeader('A', 'b'), next()), 'inner')];
  const app = await serve(t, { url: '/inner', process: ({ params }) => params }, { valves });
  t.deepEqual(await jsonOf(app.request('POST', '/', { headers: FORM, body: 'a=sent' })), { data: { a: 'replaced' } });
});

test('beforeAnswer hooks are awaited, see the status, and add to the cookies of the answer', async (t) => {
  const session = valve((request, response, next) => {
    response.appendHeader('Set-Cookie', 'early=1');
    response.beforeAnswer(async () => response.appendHeader('Set-Cookie', `late=${await nextTurn(response.status)}`));
    return next();
  });
  const process = () => httpResponse({ code: 201, headers: { 'Set-Cookie': ['a=1', 'b=2'] } });
  const app = await serve(t, { process }, { valves: [session] });
  t.is((await app.request('GET', '/')).headers['set-cookie'], 'early=1, a=1, b=2, late=201');
  t.is((await app.request('GET', '/missing')).headers['set-cookie'], 'early=1, late=404');
});

test('a failing hook replaces the answer, drops its headers and closes its stream', async (t) => {
  const closed = deferred();
  const failing = valve((request, response, next) => {
    response.setHeader('X-Kept', 'yes');
    response.beforeAnswer(() => Promise.reject(new Error('store is down')));
    return next();
  });
  const process = () =>
    httpResponse({ headers: { Location: '/x' }, body: new ReadableStream({ cancel: closed.resolve }) });
  const response = await (await serve(t, { process }, { valves: [failing] })).request('GET', '/');
  t.like(response, { status: 500, headers: { 'x-kept': 'yes', location: undefined } });
  await closed.promise;
});

test('a form that a valve has read in chunks still gives the params', async (t) => {
  const reader = valve((request, _, next) =>
    request.parameters().then(
      () => next(),
      () => next(),
    ),
  );
  const app = await serve(t, { process: ({ params }) => params }, { valves: [reader] });
  t.deepEqual(await jsonOf(app.request('POST', '/', { headers: FORM, body: chunks('a=', '1') })), { a: '1' });
  t.is((await app.request('POST', '/', { headers: FORM, body: chunks('a=', '%') })).status, 400);
});
