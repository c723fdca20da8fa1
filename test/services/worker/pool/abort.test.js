import test from 'ava';
import { Pool } from '#services/worker/pool/pool.js';
import { MAX_RING_PARCEL_BYTES } from '#services/worker/pool/ring.js';
import { Tickets } from '#services/worker/pool/tickets.js';
import { AbortReason } from '#shared/protocol/parcels.js';

test('a request that a thread claims just as its pool gives up is cut off, not refused', (t) => {
  const settings = { name: 'default', threads: 1, maxRequests: 2, timeout: 1000, maxQueueTime: 100 };
  const reasons = {};
  const note = (job, [, , reason]) => (reasons[job.id] = reason);
  const pool = new Pool({ workerId: 'worker', settings }, { answer: note });
  // A thread answers an abort with the reason that it was given.
  pool.deliver = note;
  const [claimed, waiting] = [1, 2].map((id) => pool.admit('ingress', id, Infinity, new Uint8Array()));
  t.teardown(() => pool.onStop());

  const { withdraw } = Tickets.prototype;
  t.teardown(() => (Tickets.prototype.withdraw = withdraw));
  Tickets.prototype.withdraw = function (ticket) {
    this.claim(claimed.ticket, 1);
    return withdraw.call(this, ticket);
  };
  pool.abortAll();

  t.deepEqual(reasons, { [claimed.id]: AbortReason.Deadline, [waiting.id]: AbortReason.Refused });
});

test('a request that no ring could carry is refused, and takes no place', (t) => {
  const settings = { name: 'default', threads: 1, maxRequests: 1, timeout: 1000, maxQueueTime: 100 };
  const pool = new Pool({ workerId: 'worker', settings }, {});
  t.teardown(() => pool.onStop());
  t.is(pool.admit('ingress', 1, Infinity, new Uint8Array(MAX_RING_PARCEL_BYTES + 1)), undefined);
  t.like(pool.admit('ingress', 2, Infinity, new Uint8Array(MAX_RING_PARCEL_BYTES)), { id: 2 });
});
