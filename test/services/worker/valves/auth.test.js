import { generateKeyPairSync } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import test from 'ava';
import fc from 'fast-check';
import { SignJWT, UnsecuredJWT } from 'jose';
import { hashPassword } from 'penstock';
import { basic, cookieOf, json, logIn, start } from './identity.js';

const FORM = ['session', { auth: { form: true } }];
const SECRET = 'a secret of at least thirty-two bytes';
const { publicKey, privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
const PEM = publicKey.export({ type: 'spki', format: 'pem' });
const seconds = (fromNow) => Math.floor(Date.now() / 1000) + fromNow;
const sending = (token) => ({ headers: { authorization: `bearer ${token}` } });

async function bearer(claims, key = Buffer.from(SECRET), header = { alg: 'HS256' }) {
  return sending(await new SignJWT({ sub: 'ada', exp: seconds(600), ...claims }).setProtectedHeader(header).sign(key));
}

test('Basic sets the user, and wrong credentials get every challenge', async (t) => {
  const app = await start(t, [{ auth: { realm: 'shop', basic: true, jwt: { secret: SECRET } } }]);
  t.deepEqual((await json(app, '/', basic('ada'))).user, { name: 'ada', roles: ['admin'] });
  t.true((await json(app, '/', { headers: { authorization: 'Digest x' } })).user.anonymous);
  for (const options of [basic('ada', 'no'), basic('eve', ''), { headers: { authorization: 'Basic !' } }]) {
    const { status, headers } = await app.request('GET', '/', options);
    t.is(status, 401);
    t.is(headers['www-authenticate'], 'Basic realm="shop", charset="UTF-8", Bearer realm="shop"');
  }
});

test('passwords are checked against hashes, and changes to a user count at once', async (t) => {
  const [first, second] = await Promise.all(['é', 'two'].map(hashPassword));
  const records = new Map([['ada', { name: 'ada', roles: ['admin'], passwordHash: first }]]);
  const valves = ['session', { auth: { form: true, basic: true } }];
  const app = await start(t, valves, { users: { find: (name) => records.get(name) } });
  const cookie = cookieOf(await logIn(app, 'ada', { password: 'e\u0301' }));
  t.deepEqual((await json(app, '/', basic('ada', 'e\u0301'))).user, { name: 'ada', roles: ['admin'] });

  records.set('ada', { name: 'ada', passwordHash: second });
  t.is((await app.request('GET', '/', basic('ada', 'e\u0301'))).status, 401);
  t.deepEqual((await json(app, '/', cookie)).user.roles, []);
  records.clear();
  t.like(await json(app, '/session', cookie), { id: null, user: 'anonymous' });
  t.is((await app.request('GET', '/', basic('ada', 'two'))).status, 401);
});

test('a failed login makes no session: a browser goes back to the form, a script gets 401', async (t) => {
  const app = await start(t, FORM);
  const script = await logIn(app, 'ada', { password: 'no' });
  t.like(script, { status: 401, headers: { 'set-cookie': undefined, 'www-authenticate': 'Form realm="penstock"' } });
  const browser = await logIn(app, 'ada', { password: 'no', returnTo: '/a', headers: { accept: 'text/html' } });
  t.is(browser.headers.location, '/login?error=credentials&returnTo=%2Fa');
  t.is((await app.request('POST', '/login?username=bob&password=two')).status, 400);
  t.is((await app.request('POST', '/login', { json: {} })).status, 400);
});

test('a login returns only to this site', async (t) => {
  const app = await start(t, FORM);
  t.is((await logIn(app, 'bob', { returnTo: '/a%20b?c=d' })).headers.location, '/a%20b?c=d');
  const unit = fc.constantFrom('/', '/', '\\', '\t', '\n', ' ', '.', '@', 'https:', 'other.example', '%2F');
  const staysHere = async (returnTo) => {
    const { headers } = await logIn(app, 'bob', { returnTo });
    t.is(new URL(headers.location, 'https://shop.example').origin, 'https://shop.example');
  };
  await fc.assert(fc.asyncProperty(fc.string({ unit, maxLength: 5 }), staysHere), { seed: 4, numRuns: 200 });
});

test('logins and logouts from another site are refused', async (t) => {
  const app = await start(t, ['session', { auth: { form: { trustedOrigins: 'https://Front.example/' } } }]);
  for (const [headers, status] of [
    [{ origin: 'http://localhost' }, 303],
    [{ origin: 'https://localhost' }, 303],
    [{ origin: 'https://front.example', 'sec-fetch-site': 'cross-site' }, 303],
    [{ origin: 'null', 'sec-fetch-site': 'same-origin' }, 303],
    [{ origin: 'http://localhost:81' }, 403],
    [{ origin: 'null' }, 403],
    [{ referer: 'http://localhost.other.example/' }, 403],
    [{ 'sec-fetch-site': 'same-site' }, 403],
  ]) {
    t.is((await logIn(app, 'bob', { headers })).status, status, JSON.stringify(headers));
    t.is((await app.request('POST', '/logout', { headers })).status, status, JSON.stringify(headers));
  }
});

test('a token needs the right key, issuer, audience and times', async (t) => {
  const jwt = { secret: SECRET, algorithms: 'HS256', issuer: 'us', audience: 'shop', rolesClaim: 'realm.roles' };
  const app = await start(t, [{ auth: { jwt } }]);
  const good = { iss: 'us', aud: 'shop', realm: { roles: ['admin', 7] } };
  t.deepEqual((await json(app, '/', await bearer(good))).user, { name: 'ada', roles: ['admin'] });
  const flaws = [
    { iss: 'x' },
    { aud: 'x' },
    { exp: seconds(-60) },
    { exp: undefined },
    { nbf: seconds(600) },
    { sub: '' },
  ];
  for (const options of await Promise.all([
    ...flaws.map((flaw) => bearer({ ...good, ...flaw })),
    bearer(good, Buffer.from(`${SECRET}!`)),
    bearer(good, undefined, { alg: 'HS512' }),
    sending(new UnsecuredJWT({ ...good, sub: 'ada', exp: seconds(600) }).encode()),
    sending('not.a.token'),
  ])) {
    const { status, headers } = await app.request('GET', '/', options);
    t.is(status, 401);
    t.regex(
      headers['www-authenticate'],
      /^Bearer realm="penstock", error="invalid_token", error_description="[\w .]+"$/,
    );
  }
});

test('a public key is never taken for a secret, and the subject is looked up', async (t) => {
  const users = { find: (name) => (name === 'ada' ? { name, roles: ['clerk'] } : null) };
  const app = await start(t, [{ auth: { jwt: { publicKey: PEM.replaceAll('\n', '\\n') } } }], { users });
  const signed = (claims) => bearer(claims, privateKey, { alg: 'ES256' });
  t.deepEqual((await json(app, '/', await signed({ roles: ['admin'] }))).user, { name: 'ada', roles: ['clerk'] });
  t.is((await app.request('GET', '/', await signed({ sub: 'eve' }))).status, 401);
  t.is((await app.request('GET', '/', await bearer({}, Buffer.from(PEM)))).status, 401);
});

test('keys come from a JWKS, whose failure is not the client’s', async (t) => {
  let status = 500;
  const keys = [{ ...publicKey.export({ format: 'jwk' }), kid: 'one' }];
  const server = createServer((_request, response) => response.writeHead(status).end(JSON.stringify({ keys })));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  t.teardown(() => server.close().closeAllConnections());
  const jwt = { jwksUrl: `http://127.0.0.1:${server.address().port}/keys`, audience: 'shop' };
  const app = await start(t, [{ auth: { jwt } }]);
  const statusOf = async (kid) =>
    (await app.request('GET', '/', await bearer({ aud: 'shop' }, privateKey, { alg: 'ES256', kid }))).status;
  t.is(await statusOf('one'), 503);
  status = 200;
  t.deepEqual([await statusOf('one'), await statusOf('two')], [200, 401]);
});

test('mistakes in the options are named, and secrets are not', async (t) => {
  for (const [auth, message] of [
    [{ form: 'false' }, /needs form: true, basic: true or jwt/],
    [{ basic: true }, /need users/],
    [{ jwt: {} }, /exactly one of/],
    [{ jwt: { secret: 'hunter2' } }, /at least 32 bytes/],
    [{ jwt: { publicKey: 'hunter2' } }, /in PEM/],
    [{ jwt: { publicKey: PEM, algorithms: ['HS256'] } }, /this key is for ES256/],
    [{ jwt: { jwksUrl: 'http://a:hunter2@127.0.0.1/' } }, /without a name or password/],
    [{ jwt: { secret: SECRET, audiense: 'x' } }, /audiense/],
  ]) {
    const error = await t.throwsAsync(start(t, [{ auth }], { users: undefined }), { message });
    t.notRegex(error.message, /hunter2|thirty-two/);
  }
});
