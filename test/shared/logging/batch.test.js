import test from 'ava';
import fc from 'fast-check';
import { sizeBound, toAccessTuple } from '#shared/logging/access-record.js';
import { decodeBatch, encodeBatch } from '#shared/logging/batch.js';
import { encodeLogEvent } from '#shared/logging/events.js';
import { decode, encode, ProtocolError } from '#shared/protocol/codec.js';
import { accessEvent, logEvent } from './fixtures.js';

const RUNS = { seed: 1, numRuns: 200 };
const id = { source: 'test', sequence: 1 };
const text = fc.string({ unit: 'binary', maxLength: 40 });
const recordOf = (event, headers) => decodeBatch(encodeBatch('access', id, [toAccessTuple(event, headers)])).access[0];

test('log events survive the wire', (t) => {
  const fields = fc.record({
    timestamp: fc.maxSafeNat().map((n) => n % 4e12),
    level: fc.constantFrom('TRACE', 'DEBUG', 'INFO', 'WARN', 'ERROR'),
    message: text,
    args: fc.array(fc.option(text), { maxLength: 4 }),
    stack: fc.array(text),
    requestId: fc.option(text),
  });
  const property = fc.property(fc.array(fields.map(logEvent)), (events) => {
    t.deepEqual(decodeBatch(encodeBatch('log', id, events.map(encodeLogEvent))).logs, events);
  });
  fc.assert(property, RUNS);
});

test('access events survive the wire, within their size bound', (t) => {
  const property = fc.property(text, text, fc.maxSafeNat(), fc.array(text), (target, user, bytesSent, rawHeaders) => {
    const event = accessEvent({ head: { target, rawHeaders }, facts: { user }, bytesSent });
    t.like(recordOf(event, true), { target, user, bytesSent });
    const tuple = toAccessTuple(event, true);
    t.true(encode(tuple).length <= sizeBound(tuple));
  });
  fc.assert(property, RUNS);
});

test('damaged bytes give a batch or a ProtocolError', (t) => {
  const whole = encodeBatch('access', id, [toAccessTuple(accessEvent(), true)]);
  const property = fc.property(fc.nat(whole.length - 1), fc.nat(255), (at, byte) => {
    try {
      t.true(Array.isArray(decodeBatch(whole.with(at, byte)).access));
    } catch (error) {
      t.true(error instanceof ProtocolError);
    }
  });
  fc.assert(property, RUNS);
});

test('appended fields are ignored, a bad event is counted, and a newer version is refused', (t) => {
  const longer = [...toAccessTuple(accessEvent(), false), 'more'];
  const batch = decodeBatch(encode([1, 'access', 's', 1, [longer, ['bad']], 'more']));
  t.deepEqual([batch.access, batch.unreadable], [[recordOf(accessEvent(), false)], 1]);
  const longerLog = encode([...decode(encodeLogEvent(logEvent())), 'more']);
  t.deepEqual(decodeBatch(encodeBatch('log', id, [longerLog])).logs, [logEvent()]);
  t.throws(() => decodeBatch(encode([2])), { message: /version 2/ });
});

test('no event takes 192 KiB', (t) => {
  const long = '€'.repeat(100_000);
  const many = Array(1000).fill(long);
  const texts = { logger: long, origin: long, message: long, requestId: long, traceId: long };
  const lists = { args: many, stack: many, properties: many, markers: many };
  const caller = { file: long, className: long, method: long, line: 1 };
  t.true(encodeLogEvent(logEvent({ ...texts, ...lists, caller })).length < 192 * 1024);
  const head = { method: long, target: long, rawHeaders: many };
  const event = accessEvent({ head, facts: { user: long, serverName: long, remoteAddr: long } });
  t.true(sizeBound(toAccessTuple(event, true)) < 128 * 1024);
});

test('headers travel only when wanted, and then without credentials', (t) => {
  const event = accessEvent({
    head: { rawHeaders: ['AUTHORIZATION', 'Basic x', 'Cookie', 'a=b', 'hOST', '[::1]:80'] },
  });
  t.like(recordOf(event, false), { headers: null, serverName: '[::1]' });
  t.deepEqual(recordOf(event, true).headers, ['authorization', '***', 'cookie', '***', 'host', '[::1]:80']);
});
