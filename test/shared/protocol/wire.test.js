import test from 'ava';
import fc from 'fast-check';
import { encode, ProtocolError } from '#shared/protocol/codec.js';
import { ANNOUNCEMENTS } from '#shared/protocol/control.js';
import { decodeParcels, encodeParcels } from '#shared/protocol/parcels.js';
import { decodeRequest, decodeResponse, encodeRequest, encodeResponse } from '#shared/protocol/request-codec.js';

const RUNS = { seed: 2, numRuns: 200 };
const plain = (shape) => fc.record(shape, { noNullPrototype: true });
const latin1 = fc.uint8Array().map((bytes) => Buffer.from(bytes).toString('latin1'));
const bytes = fc.uint8Array().map((array) => Buffer.from(array));
const headers = fc
  .array(fc.tuple(fc.oneof(latin1, fc.constantFrom('__proto__', 'toJSON')), latin1))
  .map((list) => list.flat());

test('a request reads back as it was written', (t) => {
  const head = plain({
    requestId: fc.uuid(),
    method: latin1,
    target: latin1,
    httpVersion: latin1,
    rawHeaders: headers,
    remoteAddr: fc.ipV6(),
    remotePort: fc.nat(65535),
    localAddr: fc.ipV4(),
    localPort: fc.nat(65535),
    secure: fc.boolean(),
    trace: plain({ traceId: latin1, spanId: latin1, sampled: fc.boolean() }),
  });
  const request = plain({ head, body: fc.oneof(bytes, fc.constantFrom(true, null)) });
  fc.assert(
    fc.property(request, (sent) => void t.deepEqual(decodeRequest(encodeRequest(sent.head, sent.body)), sent)),
    RUNS,
  );
});

test('a response reads back as it was written', (t) => {
  const response = plain({
    status: fc.nat(599),
    statusText: fc.option(latin1),
    headers,
    facts: fc.option(plain({ user: latin1 })),
    body: fc.option(fc.oneof(bytes, fc.string({ unit: 'grapheme' }))),
  });
  fc.assert(
    fc.property(response, (sent) => void t.deepEqual(decodeResponse(encodeResponse(sent, sent.body)), sent)),
    RUNS,
  );
});

test('parcels read back as they were written, with deadlines past 2³²', (t) => {
  const parcel = fc.tuple(fc.nat(7), fc.maxSafeNat(), fc.maxSafeNat(), fc.option(bytes));
  fc.assert(
    fc.property(fc.array(parcel), (parcels) => {
      t.deepEqual(decodeParcels(encodeParcels('worker-1', parcels)), { sender: 'worker-1', parcels });
    }),
    RUNS,
  );
});

test('well-formed MessagePack of another shape is a ProtocolError', (t) => {
  fc.assert(
    fc.property(fc.jsonValue(), (value) => {
      for (const decode of [decodeParcels, decodeRequest, decodeResponse, ANNOUNCEMENTS.decode]) {
        t.throws(() => decode(encode(value)), { instanceOf: ProtocolError });
      }
    }),
    RUNS,
  );
});

test('another version, or a sender that would change a subject, is refused', (t) => {
  t.throws(() => decodeParcels(encode([2, 'worker-1', []])), { message: /version 1/ });
  t.throws(() => decodeParcels(encode([1, 'worker.>', []])), { instanceOf: ProtocolError });
});

test('what a later release adds to a message is ignored', (t) => {
  const later = encode([1, { step: 3, configRevision: 7, novelty: true }]);
  t.deepEqual(ANNOUNCEMENTS.decode(later), { step: 3, configRevision: 7 });
});
