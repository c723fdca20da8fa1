import test from 'ava';
import { Pool } from '#services/worker/pool/pool.js';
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
