import test from 'ava';
import { CHUNK_BYTES, Kind } from '#shared/protocol/parcels.js';
import { collectSpentChunks } from '#shared/protocol/spent-chunks.js';

test('the buffers of a large body do not pile up', (t) => {
  const held = () => process.memoryUsage().arrayBuffers / 2 ** 20;
  const before = held();
  let most = 0;
  for (let chunk = 0; chunk < 2000; chunk++) {
    collectSpentChunks([Kind.Chunk, 1, chunk * CHUNK_BYTES, Buffer.alloc(CHUNK_BYTES)]);
    most = Math.max(most, held() - before);
  }
  t.true(most < 16, `${most} MiB`);
});
