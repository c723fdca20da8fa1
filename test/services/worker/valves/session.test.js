import test from 'ava';
import { defineValve, endpoint } from 'penstock';
import { sessionStore } from '#services/worker/valves/session/store.js';
import { cookieOf, json, logIn, start } from './identity.js';

const FORM = ['session', { auth: { form: true } }];
const write = (app, name, options) => app.request('POST', `/session/${name}?value=1`, options);
const route = (url, process) => ({ endpoints: [endpoint({ method: 'POST', url, process })] });

/** An endpoint that has read its session, and writes to it once it is released. */
function slowWriter() {
  let entered, release;
  const waiting = new Promise((resolve) => (entered = resolve));
  const released = new Promise((resolve) => (release = resolve));
  const own = route('/slow', async ({ session }) => {
    entered();
    await released;
    session.set('slow', '1');
  });
  return { own, waiting, release };
}

function stopClock(t) {
  const { now } = Date;
  let time = now();
  Date.now = () => time;
  t.teardown(() => (Date.now = now));
  return (minutes) => (time += minutes * 60_000);
}

test.serial('a request that writes nothing gets no cookie and calls no actor', async (t) => {
  const noActors = defineValve({
    name: 'noActors',
    invoke: (request, _response, next) => next(Object.create(request, { actor: { get: () => t.fail('a call') } })),
  });
  const app = await start(t, ['noActors', ...FORM], { valves: [noActors] });
  for (const headers of [{}, { cookie: 'sid=short; other=1' }]) {
    const response = await app.request('POST', '/session/absent', { headers });
    t.is(response.headers['set-cookie'], undefined);
    t.like(await response.json(), { id: null, isNew: true });
  }
});

test.serial('the first write makes the session, with a guarded cookie', async (t) => {
  const app = await start(t, ['session']);
  const first = await write(app, 'a');
  t.regex(first.headers['set-cookie'], /^sid=[\w-]{43}; Path=\/; HttpOnly; SameSite=Lax$/);
  t.is(first.headers['cache-control'], 'no-store');
  t.regex((await write(app, 'a', { secure: true })).headers['set-cookie'], /; Secure$/);
  t.is((await write(app, '__proto__', cookieOf(first))).headers['set-cookie'], undefined);
  await app.request('POST', '/session/a', cookieOf(first));
  const { id, isNew, attributes } = await json(app, '/session', cookieOf(first));
  t.deepEqual([id, isNew, Object.keys(attributes)], [(await first.json()).id, false, ['__proto__']]);
});

test.serial('an invented id is not adopted, and the id that code sees is no cookie', async (t) => {
  const app = await start(t, ['session']);
  const invented = { headers: { cookie: `sid=${'A'.repeat(43)}` } };
  const response = await write(app, 'a', invented);
  const { id } = await response.json();
  t.false(response.headers['set-cookie'].includes(id));
  t.is((await json(app, '/session', invented)).id, null);
  t.is((await json(app, '/session', { headers: { cookie: `sid=${id}` } })).id, null);
  const stored = await app.actor(sessionStore, id).open('', { idleTimeout: 1e6, absoluteTimeout: 1e6 });
  t.deepEqual(stored, { user: null, attributes: new Map([['a', '1']]) });
});

test.serial('requests that overlap keep each other’s attributes', async (t) => {
  const { own, waiting, release } = slowWriter();
  const app = await start(t, ['session'], own);
  const cookie = cookieOf(await write(app, 'first'));
  const slow = app.request('POST', '/slow', cookie);
  await waiting;
  await Promise.all([write(app, 'a', cookie), write(app, 'b', cookie), app.request('POST', '/session/first', cookie)]);
  release();
  await slow;
  t.deepEqual((await json(app, '/session', cookie)).attributes, { a: '1', b: '1', slow: '1' });
});

test.serial('a write does not bring back a session that has ended meanwhile', async (t) => {
  const { own, waiting, release } = slowWriter();
  const app = await start(t, FORM, own);
  const cookie = cookieOf(await logIn(app, 'ada'));
  const slow = app.request('POST', '/slow', cookie);
  await waiting;
  t.regex((await app.request('POST', '/logout', cookie)).headers['set-cookie'], /^sid=;.*Max-Age=0/);
  release();
  t.is((await slow).status, 409);
  t.like(await json(app, '/session', cookie), { id: null, user: 'anonymous' });
});

test.serial('a login moves the attributes to a new id, unless they were another user’s', async (t) => {
  const app = await start(t, FORM);
  const before = cookieOf(await write(app, 'cart'));
  const ada = cookieOf(await logIn(app, 'ada', before));
  t.like(await json(app, '/session', ada), { user: 'ada', attributes: { cart: '1' } });
  t.like(await json(app, '/session', before), { id: null, user: 'anonymous' });
  const { user, attributes } = await json(app, '/session', cookieOf(await logIn(app, 'bob', ada)));
  t.deepEqual([user, attributes], ['bob', {}]);
});

test.serial('a session ends when it is idle, and at its absolute timeout however busy', async (t) => {
  const app = await start(t, [{ session: { idleTimeout: '10m', absoluteTimeout: '30m' } }]);
  const pass = stopClock(t);
  const livesAfter = async (pauses) => {
    const cookie = cookieOf(await write(app, 'a'));
    const lives = [];
    for (const minutes of pauses) {
      pass(minutes);
      lives.push((await json(app, '/session', cookie)).id !== null);
    }
    return lives;
  };
  t.deepEqual(await livesAfter([0.9, 9.9, 11.1]), [true, true, false]);
  t.deepEqual(await livesAfter([9, 9, 9, 4]), [true, true, true, false]);
});

test.serial('reading writes only once in a tenth of the idle timeout', (t) => {
  const pass = stopClock(t);
  const state = { user: null, attributes: new Map(), client: '', createdAt: Date.now(), touchedAt: Date.now() };
  let writes = 0;
  const context = { state, expireIn: () => writes++ };
  for (let request = 0; request < 20; request++) {
    pass(0.1);
    sessionStore.methods.open(context, '', { idleTimeout: 600_000, absoluteTimeout: 1e9 });
  }
  t.is(writes, 2);
});

test.serial('a bound session opens only for the client that made it', async (t) => {
  const app = await start(t, [{ session: { bind: 'remoteAddr' } }]);
  const cookie = cookieOf(await write(app, 'a'));
  t.is((await json(app, '/session', { ...cookie, remoteAddr: '192.0.2.1' })).id, null);
  t.not((await json(app, '/session', cookie)).id, null);
});

test('a session that is bound to an address outlasts a change of the port that a proxy forwards', async (t) => {
  const app = await start(
    t,
    ['remoteIp', { session: { bind: 'remoteAddr' } }],
    route('/new', ({ session }) => session.set('a', 1)),
  );
  const from = (client, headers) => ({ headers: { ...headers, 'x-forwarded-for': client } });
  const { headers } = cookieOf(await app.request('POST', '/new', from('192.0.2.1:4711')));
  t.not((await json(app, '/session', from('192.0.2.1:4712', headers))).id, null);
  t.is((await json(app, '/session', from('192.0.2.2:4711', headers))).id, null);
});

test.serial('a value that cannot be stored fails the request, and loses nothing', async (t) => {
  const own = route('/bad', ({ session }) => {
    session.regenerate();
    session.set('big', 'x'.repeat(400_000));
  });
  const app = await start(t, ['session'], own);
  const cookie = cookieOf(await write(app, 'a'));
  const response = await app.request('POST', '/bad', cookie);
  t.deepEqual([response.status, response.headers['set-cookie']], [500, undefined]);
  t.deepEqual((await json(app, '/session', cookie)).attributes, { a: '1' });
});

test.serial('after the answer, the session can be read but not changed', async (t) => {
  let kept;
  const own = route('/keep', ({ session }) => (kept = session).set('a', 1));
  await (await start(t, ['session'], own)).request('POST', '/keep');
  t.regex(kept.id, /^[\da-f]{32}$/);
  t.is(kept.get('a'), 1);
  t.throws(() => kept.set('b', 2), { message: /once the answer has been given/ });
});

test.serial('options that could not work are refused', async (t) => {
  for (const [session, message] of [
    [{ idleTimeout: 30 }, /idleTimeout: must be at least 100ms/],
    [{ cookie: { name: 'a b' } }, /must be a cookie name/],
    [{ cookie: { sameSite: 'none', secure: false } }, /must be secure/],
    [{ cookie: { name: '__Host-sid', path: '/x' } }, /cannot have a path/],
  ]) {
    await t.throwsAsync(start(t, [{ session }]), { message });
  }
});
