import test from 'ava';
import { noteSpent } from '#shared/spent-buffers.js';

test('the buffers of a large body do not pile up', (t) => {
  const held = () => process.memoryUsage().arrayBuffers / 2 ** 20;
  const before = held();
  let most = 0;
  for (let chunk = 0; chunk < 2000; chunk++) {
    noteSpent(Buffer.alloc(64 * 1024));
    most = Math.max(most, held() - before);
  }
  t.true(most < 16, `${most} MiB`);
});
