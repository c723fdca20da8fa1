import test from 'ava';
import { defineValve, httpResponse, wrap } from 'penstock';
import { basic, cookieOf, logIn, start } from './identity.js';

const AUTH = { auth: { basic: true } };
const ADMIN = { acl: { rules: [{ path: ['/admin/*', '/report'], roles: 'admin' }] } };
const statusOf = async (app, ...request) => (await app.request(...request)).status;

/** For an anonymous client, a clerk and an administrator. */
const statuses = (app, method, path) =>
  Promise.all([{}, basic('bob'), basic('ada')].map((options) => statusOf(app, method, path, options)));

test('the most specific rule for the path and method decides', async (t) => {
  const rules = [
    { path: '/orders/*', allow: 'authenticated' },
    { path: '/orders/{id}', methods: ['delete'], roles: ['admin', 'owner'] },
    { path: '/orders/{id}/notes', method: 'GET', roles: 'clerk' },
    { path: '/orders/help', allow: 'anyone' },
  ];
  const app = await start(t, [AUTH, { acl: { rules, default: 'deny' } }]);
  t.deepEqual(await statuses(app, 'GET', '/orders'), [401, 200, 200]);
  t.deepEqual(await statuses(app, 'DELETE', '/orders/7'), [401, 403, 200]);
  t.deepEqual(await statuses(app, 'HEAD', '/orders/7/notes'), [401, 200, 403]);
  t.deepEqual(await statuses(app, 'GET', '/orders/help'), [200, 200, 200]);
  t.deepEqual(await statuses(app, 'GET', '/other'), [403, 403, 403]);
  t.regex((await app.request('GET', '/orders')).headers['www-authenticate'], /^Basic realm=/);
});

test('no spelling of a path gets round a rule', async (t) => {
  const app = await start(t, [AUTH, ADMIN]);
  for (const path of [
    ...['/admin', '/admin/', '//admin//x', '/ADMIN/x', '/%61dmin/x', '/admin;a=b/x', '/admin%3Ba/x', '/admin%2fx'],
    ...['/x/../admin/x', '/x/%2e%2e/admin', '/x/..;/admin', '/x/..%3B/admin', '/%2Fadmin', 'http://localhost/admin'],
    ...['/report/', '/Report%2F', '/report/.', '/report?x', '/report;x'],
  ]) {
    t.deepEqual(await statuses(app, 'GET', path), [401, 403, 200], path);
  }
  for (const path of ['/administer', '/report/x', '/x/admin']) t.is(await statusOf(app, 'GET', path), 200, path);
});

test("no spelling of a path gets round the valve's own paths", async (t) => {
  const paths = ['/admin/*', '/report'];
  for (const limited of [{ ...ADMIN, paths }, { acl: { ...ADMIN.acl, paths } }]) {
    const app = await start(t, [AUTH, limited]);
    for (const path of ['/ADMIN/x', '/admin%3Ba/x', '/admin%2fx', '/x/..%3B/admin', '/report/']) {
      t.is(await statusOf(app, 'GET', path), 401, path);
    }
  }
});

test('a path that a later valve restarts with is judged', async (t) => {
  const alias = defineValve({
    name: 'alias',
    invoke(request, _response, next) {
      request.path = '/admin/x';
      return next.restart();
    },
  });
  const app = await start(t, [AUTH, ADMIN, 'alias'], { valves: [alias] });
  t.deepEqual(await statuses(app, 'GET', '/open'), [401, 403, 200]);
});

test('what a later valve makes of the path is judged before anything answers', async (t) => {
  const valves = Object.entries({
    assign: (request, _response, next) => next(Object.assign(request, { path: '/admin/x' })),
    standIn: (request, _response, next) => next(wrap(request, { path: '/admin/x' })),
    serve: () => httpResponse({ body: 'a file' }),
  }).map(([name, invoke]) => defineValve({ name, invoke }));
  for (const pipeline of [
    [ADMIN, 'assign'],
    [ADMIN, 'standIn', 'serve'],
    [{ ...ADMIN, paths: '/admin/*' }, 'standIn'],
  ]) {
    const app = await start(t, [AUTH, ...pipeline], { valves });
    t.deepEqual(await statuses(app, 'GET', '/open'), [401, 403, 200]);
  }
});

test('the rewritten path is judged, on either side of the rewrite valve', async (t) => {
  const rewrite = { rewrite: { rules: ['RewriteRule ^/open$ /admin/x', 'RewriteRule ^/admin/help$ /help'] } };
  for (const pipeline of [
    [ADMIN, rewrite],
    [rewrite, ADMIN],
  ]) {
    const app = await start(t, [AUTH, ...pipeline]);
    t.deepEqual(await statuses(app, 'GET', '/open'), [401, 403, 200]);
    t.deepEqual(await statuses(app, 'GET', '/admin/help'), [200, 200, 200]);
  }
});

test('valves in the wrong order are refused', async (t) => {
  await t.throwsAsync(start(t, [ADMIN, AUTH]), { message: /valve 'acl': it must come after the auth valve/ });
  await t.throwsAsync(start(t, [{ auth: { form: true } }, 'session']), { message: /form needs the session valve/ });
});

test('a browser is sent to the login page, which is open, and then back', async (t) => {
  const app = await start(t, ['session', { auth: { form: true } }, { acl: { rules: [{ path: '/*', roles: '*' }] } }]);
  const browser = { headers: { accept: 'text/html,*/*' } };
  const { location } = (await app.request('GET', '/a%20b?c=d', browser)).headers;
  t.is(await statusOf(app, 'GET', location, browser), 200);
  t.is(await statusOf(app, 'GET', '/a'), 401);
  t.is(await statusOf(app, 'POST', '/a', browser), 401);
  const login = await logIn(app, 'bob', Object.fromEntries(new URL(location, 'http://localhost').searchParams));
  t.is(login.headers.location, '/a%20b?c=d');
  t.is(await statusOf(app, 'GET', login.headers.location, cookieOf(login)), 200);
});

test('a rule that is unclear, or could never match, is refused', async (t) => {
  const open = { path: '/a', allow: 'anyone' };
  for (const [rules, message] of [
    [[{ path: '/a' }], /needs either roles or allow/],
    [[{ roles: 'a' }], /needs a path/],
    [[{ path: '/a', roles: 'a, b' }], /must be one role/],
    [[{ ...open, path: '/a*' }], /the path '\/a\*' must have each/],
    [[{ ...open, path: '/a%20b' }], /decoded/],
    [[{ ...open, methods: 'GET, POST' }], /must be a method/],
    [[open, { path: '/A/', roles: 'a' }], /has a rule already/],
  ]) {
    await t.throwsAsync(start(t, [AUTH, { acl: { rules } }]), { message });
  }
});
