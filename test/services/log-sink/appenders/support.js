import { once } from 'node:events';
import { createServer } from 'node:net';
import { createAppender } from '#services/log-sink/appenders/create.js';
import { loggingSchema } from '#shared/logging/settings.js';
import { logEvent } from '../../../shared/logging/fixtures.js';

export function settingsOf(entry) {
  return loggingSchema.parse({ appenders: { it: entry } }).appenders.it;
}

export async function openAppender(t, entry) {
  const appender = await createAppender('it', settingsOf(entry), { config: '.', data: '.' });
  t.teardown(() => appender.close());
  await appender.open();
  return appender;
}

/** One batch, of messages or of events' fields. */
export function batchOf(...events) {
  const logs = events.map((event) => logEvent(typeof event === 'string' ? { message: event } : event));
  return [{ source: 'worker-1', sequence: 1, access: [], logs, unreadable: 0 }];
}

/** A TCP server on loopback that collects what it reads. It can be stopped, and started again on its port. */
export async function startReceiver(t, { reads = true } = {}) {
  const sockets = new Set();
  const chunks = [];
  const server = createServer({ pauseOnConnect: true }, (socket) => {
    sockets.add(socket.on('data', (chunk) => chunks.push(chunk)).on('error', () => undefined));
    if (receiver.reads) socket.resume();
  });
  const receiver = {
    reads,
    sockets,
    text: () => Buffer.concat(chunks).toString(),
    async start() {
      await once(server.listen(receiver.port ?? 0, '127.0.0.1'), 'listening');
      receiver.port = server.address().port;
    },
    async stop() {
      for (const socket of sockets) socket.destroy();
      await new Promise((resolve) => server.close(resolve));
    },
  };
  t.teardown(receiver.stop);
  await receiver.start();
  return receiver;
}
