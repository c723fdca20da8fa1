import { BlockList } from 'node:net';
import test from 'ava';
import fc from 'fast-check';
import { startApp } from 'penstock/testing';
import { AddressList } from '#services/worker/valves/address-list.js';
import echoApp from '../../../conformance/echo-app.js';

async function start(t, ...valves) {
  const app = await startApp(echoApp, { valves });
  t.teardown(() => app.stop());
  return app;
}

async function statuses(t, options, addresses) {
  const app = await start(t, { remoteAddr: options });
  const answers = await Promise.all(addresses.map((remoteAddr) => app.request('GET', '/', { remoteAddr })));
  return answers.map(({ status }) => status);
}

test('remoteAddr takes ranges, addresses and patterns together', async (t) => {
  const options = { allow: ['192.0.2.0/25, 2001:db8::/32', '10\\.1\\..*'], deny: '192.0.2.6', denyStatus: '404' };
  const allowed = ['192.0.2.127', '2001:DB8::7', '10.1.2.3', '::ffff:192.0.2.1'];
  const refused = ['192.0.2.128', '192.0.2.6', '2001:db9::', 'unknown'];
  t.deepEqual(await statuses(t, options, [...allowed, ...refused]), [200, 200, 200, 200, 404, 404, 404, 404]);
});

test('no spelling of an address gets round deny', async (t) => {
  for (const deny of ['0:0:0:0:0:0:0:1|x', '::1|x', '::1', '::/127']) {
    t.deepEqual(await statuses(t, { deny }, ['::1', '0:0:0:0:0:0:0:1', '::01%lo', '::2']), [403, 403, 403, 200], deny);
  }
  const spellings = ['192.0.2.1:4711', '::ffff:c000:201', '[::ffff:192.0.2.1]:80'];
  t.deepEqual(await statuses(t, { deny: '::ffff:192.0.2.0/120' }, spellings), [403, 403, 403]);
});

test('remoteAddr without a list refuses everyone', async (t) => {
  t.deepEqual(await statuses(t, {}, ['127.0.0.1']), [403]);
});

test('remoteAddr can judge the peer and the port that it came to', async (t) => {
  const options = { allow: '127\\.0\\.0\\.1;\\d+', usePeerAddress: true, addConnectorPort: true };
  const app = await start(t, 'remoteIp', { remoteAddr: options });
  t.is((await app.request('GET', '/', { headers: { 'x-forwarded-for': '192.0.2.1' } })).status, 200);
  const pretender = { remoteAddr: '10.0.0.1', headers: { 'x-forwarded-for': '127.0.0.1' } };
  t.is((await app.request('GET', '/', pretender)).status, 403);
});

test('remoteIp believes only peers in its ranges, and ignores an impossible port', async (t) => {
  const app = await start(t, { remoteIp: { internalProxies: '192.0.2.0/24', portHeader: 'X-Port' } });
  const headers = { 'x-forwarded-for': '203.0.113.9,, 192.0.2.7,', 'x-forwarded-proto': 'https', 'x-port': '70000' };
  const seenFrom = async (remoteAddr) => (await app.request('GET', '/', { headers, remoteAddr })).json();
  t.like(await seenFrom('192.0.2.1'), { remoteAddr: '203.0.113.9', secure: true, port: 443 });
  t.like(await seenFrom('127.0.0.1'), { remoteAddr: '127.0.0.1', secure: false, port: 80 });
});

test('an empty internalProxies trusts nobody', async (t) => {
  const app = await start(t, { remoteIp: { internalProxies: '' } });
  const response = await app.request('GET', '/', { headers: { 'x-forwarded-for': '192.0.2.1' } });
  t.like(await response.json(), { remoteAddr: '127.0.0.1' });
});

test('a malformed list stops the start', async (t) => {
  for (const [internalProxies, message] of [
    ['10.0.0.0/33', /internalProxies: "10.0.0.0\/33" is neither an address nor a CIDR range/],
    ['10.0.0.0/8, 10.1', /"10.1" is neither/],
    ['010.0.0.1', /is neither/],
    ['10\\.0\\.0\\.1, 10\\.0\\.0\\.2', /join patterns with \|/],
    ['10\\.(', /never closed/],
  ]) {
    await t.throwsAsync(start(t, { remoteIp: { internalProxies } }), { message });
  }
});

test("IPv4 ranges agree with Node's BlockList", (t) => {
  const property = fc.property(fc.ipV4(), fc.nat(32), fc.ipV4(), fc.nat(4), (network, bits, other, kept) => {
    const address = [...network.split('.').slice(0, kept), ...other.split('.').slice(kept)].join('.');
    const list = new AddressList();
    list.add(`${network}/${bits}`);
    const reference = new BlockList();
    reference.addSubnet(network, bits);
    t.is(list.has(address), reference.check(address));
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});

test('whatever a header holds can be looked up', (t) => {
  const list = new AddressList();
  list.add('::/0, 0.0.0.0/0');
  const jumble = fc.string({ unit: fc.constantFrom('g', ':', '::', '1', 'f', '.', '%', '1.2.3.4') });
  fc.assert(
    fc.property(fc.ipV6(), (address) => list.has(address)),
    { seed: 1 },
  );
  fc.assert(
    fc.property(jumble, (text) => !list.has(`g${text}`) && [true, false].includes(list.has(text))),
    { seed: 1, numRuns: 2000 },
  );
  t.false(list.has(''));
});
