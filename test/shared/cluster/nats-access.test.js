import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { nkeys } from '@nats-io/transport-node';
import test from 'ava';
import { Bus } from '#shared/cluster/bus.js';
import { tempFolder } from '../../support/folder.js';
import { natsServer } from '../../support/nats.js';
import { until } from '../../support/wait.js';

const SECRET = 'open-sesame';

const serve = async (t, config, options) => (await natsServer(t, { config, ...options })).start();
const fileOf = (t, content) => join(tempFolder(t, { file: content }), 'file');
const seedOf = (pair) => Buffer.from(pair.getSeed()).toString();
const asWindowsSaves = (text) => Buffer.from(`\uFEFF${text.replaceAll('\n', ' \r\n').trimEnd()}`, 'utf16le');

async function enter(t, options) {
  const bus = new Bus('test', { connectTimeoutMs: 20_000, ...options });
  t.teardown(() => bus.stop());
  await bus.start();
  t.true(bus.connected);
  return bus;
}

async function refused(t, options, message) {
  const error = await t.throwsAsync(enter(t, options), { message });
  t.notRegex(error.message, /sesame|S[UA][A-Z2-7]{20}/);
}

function jwt(issuer, subject, nats) {
  const part = (value) => Buffer.from(JSON.stringify(value)).toString('base64url');
  const claims = { iat: 1, iss: issuer.getPublicKey(), sub: subject.getPublicKey(), nats: { ...nats, version: 2 } };
  const signed = `${part({ typ: 'JWT', alg: 'ed25519-nkey' })}.${part(claims)}`;
  return `${signed}.${Buffer.from(issuer.sign(Buffer.from(signed))).toString('base64url')}`;
}

function certificate(t, altName) {
  const folder = tempFolder(t);
  const request = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key.pem -out cert.pem';
  const names = ['-subj', `/O=${altName}`, '-addext', `subjectAltName=${altName}`];
  execFileSync('openssl', [...request.split(' '), ...names], { cwd: folder, stdio: 'ignore' });
  return { cert: join(folder, 'cert.pem'), key: join(folder, 'key.pem') };
}

test('a user and a password', async (t) => {
  const { url } = await serve(t, `authorization { user: me, password: "${SECRET}" }`);
  await enter(t, { url, user: 'me', password: SECRET });
  await refused(t, { url, user: 'me', password: `${SECRET}!` }, /Authorization Violation/);
});

test('a token', async (t) => {
  const { url } = await serve(t, `authorization { token: "${SECRET}" }`);
  await enter(t, { url, token: SECRET });
  await refused(t, { url, token: `${SECRET}!` }, /Authorization Violation/);
});

test('an nkey file, which is read again at a reconnect unless it is unfit', async (t) => {
  const [user, stranger] = [nkeys.createUser(), nkeys.createUser()];
  const server = await serve(t, `authorization { users: [{ nkey: ${user.getPublicKey()} }] }`);
  const nkey = fileOf(t, asWindowsSaves(`${seedOf(user)}\n${user.getPublicKey()}\n`));
  const bus = await enter(t, { url: server.url, nkey });
  await refused(t, { url: server.url, nkey: fileOf(t, seedOf(stranger)) }, /Authorization Violation/);

  const changes = [];
  bus.onChange((connected) => changes.push(connected));
  writeFileSync(nkey, '');
  await server.kill();
  await server.start();
  await until(() => bus.epoch === 1);
  t.deepEqual(changes, [false, true]);

  writeFileSync(nkey, seedOf(stranger));
  await server.kill();
  await serve(t, `authorization { users: [{ nkey: ${stranger.getPublicKey()} }] }`, { port: new URL(server.url).port });
  await until(() => bus.epoch === 2);
});

test('a .creds file', async (t) => {
  const [operator, user] = [nkeys.createOperator(), nkeys.createUser()];
  const [system, account] = [nkeys.createAccount(), nkeys.createAccount()];
  const unlimited = { subs: -1, data: -1, payload: -1 };
  const limits = { ...unlimited, conn: -1, disk_storage: -1, streams: -1, consumer: -1 };
  const { url } = await serve(
    t,
    `operator: "${jwt(operator, operator, { type: 'operator' })}"
     system_account: ${system.getPublicKey()}
     resolver: MEMORY
     resolver_preload {
       ${system.getPublicKey()}: "${jwt(operator, system, { type: 'account' })}"
       ${account.getPublicKey()}: "${jwt(operator, account, { type: 'account', limits })}"
     }`,
  );
  const block = (name, text) => `-----BEGIN ${name}-----\n${text}\n------END ${name}------\n`;
  const credsBy = (issuer) =>
    `${block('NATS USER JWT', jwt(issuer, user, { type: 'user', ...unlimited }))}\n${block('USER NKEY SEED', seedOf(user))}`;
  await enter(t, { url, creds: fileOf(t, credsBy(account)) });
  await enter(t, { url, creds: fileOf(t, asWindowsSaves(credsBy(account))) });
  await refused(t, { url, creds: fileOf(t, credsBy(nkeys.createAccount())) }, /Authorization Violation/);
});

test('TLS, with certificates checked at both ends', async (t) => {
  const [own, named, client] = ['IP:127.0.0.1', 'DNS:localhost', 'DNS:client'].map((name) => certificate(t, name));
  const serveAs = ({ cert, key }) =>
    serve(t, `tls { cert_file: "${cert}", key_file: "${key}", ca_file: "${client.cert}", verify: true, timeout: 20 }`);
  const { url } = await serveAs(own);
  await enter(t, { url, ca: own.cert, ...client });
  await refused(t, { url, ca: named.cert, ...client }, /self.signed certificate/);
  await refused(t, { url, ca: own.cert, connectTimeoutMs: 0 }, /certificate/);
  await refused(t, { url, ca: own.cert, cert: client.cert, key: own.key }, /cannot use --nats-cert with --nats-key/);

  const other = await serveAs(named);
  await enter(t, { url: other.url.replace('127.0.0.1', 'localhost'), ca: named.cert, ...client });
  await refused(t, { url: other.url, ca: named.cert, ...client }, /does not match certificate's altnames/);
});

test('mistakes are named, and no secret is repeated', async (t) => {
  const { url } = await serve(t, '', { jetstream: false });
  const junk = fileOf(t, SECRET);
  for (const [options, message] of [
    [{}, /JetStream is not enabled/],
    [{ ca: certificate(t, 'IP:127.0.0.1').cert, connectTimeoutMs: 0 }, /does not support 'tls'/],
    [{ password: SECRET }, /--nats-user and --nats-password go together/],
    [{ cert: junk }, /--nats-cert and --nats-key go together/],
    [{ token: SECRET, creds: junk }, /not --nats-token and --nats-creds/],
    [{ nkey: SECRET }, /the file of --nats-nkey does not exist/],
    [{ nkey: fileOf(t, seedOf(nkeys.createUser()).slice(0, -4)) }, /--nats-nkey does not hold a user's seed/],
    [{ creds: junk }, /--nats-creds does not hold a user JWT/],
    [{ ca: junk }, /--nats-ca does not hold a PEM certificate/],
  ]) {
    await refused(t, { url, ...options }, message);
  }
});
