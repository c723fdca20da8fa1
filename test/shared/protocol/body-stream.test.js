import { buffer } from 'node:stream/consumers';
import { setImmediate as nextTurn } from 'node:timers/promises';
import test from 'ava';
import fc from 'fast-check';
import { BodyReceiver, BodySender, WINDOW_BYTES } from '#shared/protocol/body-stream.js';
import { CHUNK_BYTES, Kind } from '#shared/protocol/parcels.js';

function connected({ loses = () => false } = {}) {
  const link = { sent: 0 };
  link.sender = new BodySender((kind, offset, bytes) => {
    link.sent += bytes?.length ?? 0;
    if (!loses(kind, offset)) setImmediate(() => link.receiver.accept(offset, bytes));
  }, 0);
  link.receiver = new BodyReceiver((_kind, upTo) => setImmediate(() => link.sender.grant(upTo)), 0);
  return link;
}

async function* source(pieces) {
  yield* pieces;
}

test('any pieces arrive whole, and the sender stays within a window of the reader', async (t) => {
  await fc.assert(
    fc.asyncProperty(fc.array(fc.nat(3 * WINDOW_BYTES), { maxLength: 6 }), async (sizes) => {
      const pieces = sizes.map((size, index) => Buffer.alloc(size, `piece ${index}`));
      const link = connected();
      const pumped = link.sender.pump(source(pieces));
      const read = [];
      for await (const piece of link.receiver) {
        await nextTurn();
        t.true(link.sent - read.reduce((sum, { length }) => sum + length, 0) <= WINDOW_BYTES + CHUNK_BYTES);
        read.push(piece);
      }
      await pumped;
      t.true(Buffer.concat(read).equals(Buffer.concat(pieces)));
    }),
    { seed: 2, numRuns: 40 },
  );
});

for (const [which, offset] of [
  ['first', 0],
  ['last', 2],
]) {
  test(`losing the ${which} chunk is an error, not a shorter body`, async (t) => {
    const link = connected({ loses: (kind, at) => kind === Kind.Chunk && at === offset });
    void link.sender.pump(source(['a', 'b', 'c']));
    await t.throwsAsync(buffer(link.receiver), { message: /lost on its way/ });
  });
}
