import test from 'ava';
import { Member } from '#shared/cluster/member.js';

test("a heartbeat does not carry the member's secrets in the failures of its actors, even at the cut", (t) => {
  process.env.PAYMENT_SECRET = 'open-sesame';
  const failure = { actor: 'till/1', failures: 1, message: `${'.'.repeat(295)}open-sesame is refused` };
  const told = [];
  class Worker extends Member {
    offer = () => ({ pools: [], actors: { activations: [], failing: [failure] } });
    tell = (_topic, heartbeat) => told.push(heartbeat);
  }
  new Worker('worker', [], { nats: {} }).beat();
  t.deepEqual(told[0].actors, { activations: [], failing: [{ ...failure, message: `${'.'.repeat(295)}*** i` }] });
});
