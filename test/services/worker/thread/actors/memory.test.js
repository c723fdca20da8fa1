import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import test from 'ava';
import { MemoryActorStore } from '#services/worker/thread/actors/memory-store.js';
import { counter, startHost, times } from './hosts.js';

setFlagsFromString('--expose-gc');
const collectGarbage = runInNewContext('gc');

test('memory stays flat over 100,000 keys', async (t) => {
  // What is stored would be the broker's memory, so this store forgets it.
  const store = Object.assign(new MemoryActorStore(), { write: async () => 1 });
  const { actor, host, sent } = await startHost(t, [counter], { store, maxActivations: 1000 });
  const heapAfter = async (from, to) => {
    for (let key = from; key < to; key += 200) {
      await times(200, (at) => actor(counter, String(key + at)).add());
      sent.length = 0;
    }
    collectGarbage();
    return process.memoryUsage().heapUsed;
  };
  const early = await heapAfter(0, 10_000);
  const growth = (await heapAfter(10_000, 100_000)) - early;
  t.true(growth < 2 ** 20, `the heap grew by ${growth} bytes`);
  t.deepEqual(host.counts().activations, [{ type: 'counter', count: 1000 }]);
});
