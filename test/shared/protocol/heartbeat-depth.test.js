import test from 'ava';
import { encode, ProtocolError } from '#shared/protocol/codec.js';
import { HEARTBEATS, MAX_TREE_DEPTH } from '#shared/protocol/control.js';

/** Put together from bytes, since the encoder would overflow too: the null that ends one level gives way to the next. */
function heartbeatOfDepth(depth) {
  const open = (bytes) => Buffer.from(bytes.subarray(0, -1));
  const start = HEARTBEATS.encode({
    ...{ id: 'w', role: 'worker', pid: 1, host: 'h', clock: 1, completed: 1, running: null, failure: null },
    ...{ leaving: false, pools: [], components: null },
  });
  const level = open(encode({ name: 'part', state: 'STARTED', children: [null] }));
  const leaf = encode({ name: 'leaf', state: 'STARTED', children: [] });
  return Buffer.concat([open(start), ...Array(depth - 1).fill(level), leaf]);
}

test('a heartbeat whose components nest too deeply is a ProtocolError', (t) => {
  t.is(HEARTBEATS.decode(heartbeatOfDepth(MAX_TREE_DEPTH)).components.name, 'part');
  for (const depth of [MAX_TREE_DEPTH + 1, 500, 1000, 1500, 2000, 20_000]) {
    t.throws(() => HEARTBEATS.decode(heartbeatOfDepth(depth)), { instanceOf: ProtocolError });
  }
});
