import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import test from 'ava';
import { until } from '../../../support/wait.js';
import { batchOf, openAppender, startReceiver } from './support.js';

const host = '127.0.0.1';

async function listenUdp(t, port = 0) {
  const socket = createSocket('udp4').unref();
  const messages = [];
  socket.on('message', (message) => messages.push(String(message)));
  await once(socket.bind(port, host), 'listening');
  return { socket, messages, port: socket.address().port };
}

test('syslog over UDP: RFC 5424, cut between characters, and refused while nothing listens', async (t) => {
  const { socket, port } = await listenUdp(t);
  await once(socket.close(), 'close');
  const appender = await openAppender(t, { type: 'syslog', host, port, facility: 'LOCAL0', appName: 'shop' });
  const batches = batchOf({ level: 'ERROR', message: 'no' }, '€'.repeat(5000));
  await t.throwsAsync(appender.append(batches), { code: 'ECONNREFUSED' });
  const { messages } = await listenUdp(t, port);
  await appender.append(batches);
  await until(() => messages.length === 2);
  t.regex(messages[0], /^<131>1 2023-11-14T22:13:20\.000Z \S+ shop - - - \[.+\] shop no$/);
  t.regex(messages[1], /^<134>1 .* shop €{2600,2730}$/);
});

test('syslog over TCP counts the bytes of each message', async (t) => {
  const { port, text } = await startReceiver(t);
  const appender = await openAppender(t, { type: 'syslog', host, port, protocol: 'tcp', layout: '%m%n' });
  await appender.append(batchOf('é', 'ü'));
  await until(() => text().endsWith('ü'));
  const [, length, first, nextLength] = /^(\d+) (<14>1 .* é)(\d+) <14>1 /.exec(text());
  t.deepEqual([Number(length), nextLength], [Buffer.byteLength(first), length]);
});

test('a socket gets JSON lines, and what a dying receiver left unread comes again by itself', async (t) => {
  const receiver = await startReceiver(t, { reads: false });
  const appender = await openAppender(t, { type: 'socket', host, port: receiver.port });
  await appender.append(batchOf('one\ntwo'));
  await until(() => receiver.sockets.size === 1);
  await receiver.stop();
  await t.throwsAsync(appender.append(batchOf('refused')));
  receiver.reads = true;
  await receiver.start();
  await until(() => receiver.text().endsWith('\n'));
  t.is(JSON.parse(receiver.text()).message, 'one\ntwo');
});
