import test from 'ava';
import { Placement } from '#services/worker/actors/placement.js';

const ACTORS = Array.from({ length: 12_000 }, (_, index) => `cart("${index}")`);

function owners(hosts) {
  const placement = new Placement(Object.entries(hosts).map(([address, state]) => ({ address, state })));
  return ACTORS.map((actor) => placement.hostOf(actor));
}

const three = { a: 'serving', b: 'serving', c: 'serving' };

test('hosts get even shares, in whatever order they were heard', (t) => {
  const all = owners(three);
  for (const host of 'abc') t.true(Math.abs(all.filter((owner) => owner === host).length - 4000) < 250);
  t.deepEqual(owners({ c: 'serving', a: 'serving', b: 'serving' }), all);
});

test('a host that joins takes its share, and nothing else moves', (t) => {
  const before = owners(three);
  const moved = owners({ ...three, d: 'serving' }).filter((owner, at) => owner !== before[at]);
  t.deepEqual(new Set(moved), new Set(['d']));
  t.true(Math.abs(moved.length - 3000) < 250);
});

test('a stopping host has actors only if no other serves, and a closing one has none', (t) => {
  t.deepEqual(owners({ ...three, d: 'stopping' }), owners(three));
  t.deepEqual(new Set(owners({ a: 'stopping', b: 'closing' })), new Set(['a']));
  t.deepEqual(new Set(owners({ b: 'closing' })), new Set([undefined]));
});
