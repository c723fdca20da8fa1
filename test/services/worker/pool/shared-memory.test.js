import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import test from 'ava';
import { Ring } from '#services/worker/pool/ring.js';
import { Tickets } from '#services/worker/pool/tickets.js';
import { until } from '../../../support/wait.js';

test('a ring carries parcels from a thread in order, over its edge and when it is full', async (t) => {
  const ring = new Ring();
  const COUNT = 300;
  const payload = (index) => (index % 10 === 0 ? null : Buffer.alloc((index * 7919) % 70_000, index));
  const writer = new Worker(
    `const { parentPort, workerData } = require('node:worker_threads');
     import(${JSON.stringify(import.meta.resolve('#services/worker/pool/ring.js'))}).then(({ Ring }) => {
       const ring = new Ring(workerData);
       for (let index = 0; index < ${COUNT}; index++) {
         ring.write([2, index, index * 2 ** 33, (${payload})(index)], () => parentPort.postMessage('full'));
       }
     });`,
    { eval: true, workerData: ring.memory },
  );
  const received = [];
  const drain = () => ring.drain((parcel) => received.push(parcel));
  writer.on('message', drain);
  await once(writer, 'exit');
  t.not(received.length, 0, 'it filled up');
  drain();
  t.deepEqual(
    received.map(([kind, id, value, bytes]) => [kind, id, value, bytes && bytes.equals(payload(id))]),
    Array.from({ length: COUNT }, (_, index) => [2, index, index * 2 ** 33, payload(index) && true]),
  );
});

test('a ticket is claimed once, and never after it was withdrawn or its place reused', (t) => {
  const tickets = Tickets.withCapacity(3);
  const [first, second] = tickets.blanks().map((blank) => tickets.renew(blank));
  t.deepEqual([tickets.claim(first, 1), tickets.claim(first, 2), tickets.withdraw(first)], [true, false, false]);
  t.is(tickets.holder(first), 1);
  t.deepEqual([tickets.withdraw(second), tickets.claim(second, 1)], [true, false]);
  const reissued = tickets.renew(second);
  t.deepEqual([tickets.claim(second, 1), tickets.claim(reissued, 2)], [false, true]);
});

test('ticket numbers wrap around within 31 bits, and keep their place', (t) => {
  const tickets = Tickets.withCapacity(1000);
  t.is(tickets.renew(2_147_483_007), 1007);
  t.true(tickets.claim(1007, 1));
});

test('a reader hears an announcement, whether it came before or after it began to wait', async (t) => {
  // Waiting for an announcement does not keep a process alive.
  const alive = setInterval(() => undefined, 1000);
  t.teardown(() => clearInterval(alive));
  const ring = new Ring();
  const received = [];
  const send = (id) => {
    ring.write([0, id, 0, null]);
    ring.announce();
  };
  send(1);
  const reader = new Ring(ring.memory);
  reader.onAnnouncement(() => reader.drain(([, id]) => received.push(id)));
  await until(() => received.length === 1);
  send(2);
  send(3);
  await until(() => received.length === 3);
  t.deepEqual(received, [1, 2, 3]);
});
