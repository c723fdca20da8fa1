import test from 'ava';
import { AccessLog } from '#services/ingress/access-log.js';
import { Client } from '#services/ingress/client.js';
import { DetailCapture } from '#services/ingress/details.js';
import { HttpServer } from '#services/ingress/http-server.js';
import { deferred } from '#shared/async.js';
import { mergeNeeds } from '#shared/logging/access-needs.js';
import { fromAccessTuple, toAccessTuple } from '#shared/logging/access-record.js';
import { rawConnection } from '../../support/raw-http.js';
import { until } from '../../support/wait.js';

const head = (...headers) => ({ status: 200, statusText: null, headers, facts: null });
const pieces = async function* (...texts) {
  for (const text of texts) yield Buffer.from(text);
};
const ANSWERS = {
  '/whole': (client) => client.respond({ ...head('X-Reply', 'pong'), body: 'whole!' }),
  '/chunked': (client) => client.stream(head(), pieces('chunk', 'ed')),
  '/sized': (client) => client.stream(head('Content-Length', '6'), pieces('siz', 'ed!')),
  '/empty': (client) => client.stream(head('Content-Length', '0'), pieces()),
  '/never': () => undefined,
};

async function serve(t, { needs = {}, audit = false }) {
  const records = [];
  const receipt = deferred();
  const access = (...event) => records.push(fromAccessTuple(toAccessTuple(...event)));
  const accessLog = new AccessLog({ access, commitAccess: (...event) => (access(...event), receipt.promise) });
  Object.assign(accessLog, { audit, details: new DetailCapture(mergeNeeds([needs])) });
  const server = new HttpServer({ host: '127.0.0.1', port: 0 }, accessLog, (request, response) => {
    ANSWERS[request.url](new Client(request, response, server));
  });
  t.teardown(async () => {
    receipt.resolve(true);
    await server.stop();
    await server.destroy();
  });
  await server.start();
  const send = async (text) => {
    const connection = await rawConnection(t, Number(new URL(server.url).port));
    connection.write(text);
    return connection;
  };
  return { server, records, receipt, send };
}

const get = (path, ...lines) => [`GET ${path} HTTP/1.1`, 'Host: a.example', ...lines, '', ''].join('\r\n');

test('sizes and connection figures are those on the wire', async (t) => {
  const fields = ['totalBytesSent', 'totalBytesReceived', 'connectionRequests', 'connectionStatus', 'connectionId'];
  const { records, send } = await serve(t, { needs: { fields } });
  const connection = await send(get('/whole'));
  await connection.received(/whole!/);
  const first = connection.text.length;
  connection.write(get('/sized', 'Connection: close'));
  await connection.closed;
  t.like(records[0].details, {
    totalBytesSent: first,
    totalBytesReceived: get('/whole').length,
    connectionStatus: '+',
  });
  const second = connection.text.length - first;
  t.like(records[1].details, { totalBytesSent: second, connectionRequests: 2, connectionStatus: '-', connectionId: 1 });

  (await send(get('/never'))).socket.end();
  await until(() => records[2]);
  t.like(records[2], { status: 499, details: { totalBytesSent: null, connectionStatus: 'X', connectionId: 2 } });
});

test('only the headers and cookies that are named travel', async (t) => {
  const needs = { fields: ['basicUser'], requestHeaders: ['x_tag'], responseHeaders: ['X-Reply'], cookies: ['sid'] };
  const { records, send } = await serve(t, { needs });
  const basic = `Authorization: Basic ${btoa('ann:hunter2')}`;
  await send(get('/whole', 'X-Tag: one', 'X-Tag: two', 'Cookie: other=hunter2; SID="1"', basic));
  const { details } = await until(() => records[0]);
  t.deepEqual(
    Object.fromEntries(Object.entries(details).filter(([, value]) => value?.length !== 0 && value !== null)),
    {
      basicUser: 'ann',
      requestHeaders: ['x-tag', 'one', 'x-tag', 'two'],
      responseHeaders: ['x-reply', 'pong'],
      cookies: ['SID', '"1"'],
    },
  );
});

const AUDITED = [
  ['a whole answer', get('/whole'), /^$/, /whole!$/, /^HTTP\/1.1 503.*audit log.*}$/s],
  ['a chunked stream', get('/chunked'), /\r\ned\r\n$/, /\r\n0\r\n\r\n$/],
  ['a stream of known length', get('/sized'), /sized$/, /sized!$/],
  ['an empty stream', get('/empty'), /^$/, /^HTTP\/1.1 200/, /^HTTP\/1.1 503/],
  ['the refusal of a malformed request', 'nonsense\r\n\r\n', /^$/, /^HTTP\/1.1 400/],
];

for (const [name, request, held, released, refusal] of AUDITED) {
  test(`audit holds the end of ${name} until its event is acknowledged`, async (t) => {
    const { records, receipt, send } = await serve(t, { audit: true });
    const connection = await send(request);
    await until(() => records[0]);
    await connection.received(held);
    receipt.resolve(true);
    await connection.received(released);
    t.is(records.length, 1);
  });

  test(`audit never completes ${name} whose event is not acknowledged`, async (t) => {
    const { records, receipt, send } = await serve(t, { audit: true });
    const connection = await send(request);
    await until(() => records[0]);
    receipt.resolve(false);
    await (refusal ? connection.received(refusal) : connection.closed);
    t.notRegex(connection.text, released);
  });
}
