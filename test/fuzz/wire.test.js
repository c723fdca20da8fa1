import test from 'ava';
import fc from 'fast-check';
import { z } from 'zod';
import { Receipts } from '#services/worker/thread/actors/receipts.js';
import { decodeRecord, encodeRecord } from '#services/worker/thread/actors/record.js';
import { decodeSnapshot, encodeSnapshot } from '#shared/config/snapshot.js';
import { loadConfig } from '#shared/config/load.js';
import { decodeBatch, encodeBatch } from '#shared/logging/batch.js';
import { encodeLogEvent } from '#shared/logging/events.js';
import { decodeActorCall, decodeActorReply, encodeActorCall, encodeActorReply } from '#shared/protocol/actor-call.js';
import { decode, ProtocolError } from '#shared/protocol/codec.js';
import { ANNOUNCEMENTS, HEARTBEATS } from '#shared/protocol/control.js';
import { decodeParcels, encodeParcels } from '#shared/protocol/parcels.js';
import * as requests from '#shared/protocol/request-codec.js';
import { logEvent } from '../shared/logging/fixtures.js';
import { damaged } from './damage.js';

const RUNS = { seed: 6, numRuns: 1500 };
const BYTES = Buffer.from('bytes');
const trace = { traceId: 'a', spanId: 'b', sampled: true };
const facts = { user: 'ann', remoteAddr: '::1', upstream: { address: 'a:1', status: 200 }, details: ['route', '/'] };
const head = {
  ...{ requestId: 'r', method: 'GET', target: '/', httpVersion: '1.1', rawHeaders: ['Host', 'a'], secure: false },
  ...{ remoteAddr: '::1', remotePort: 1, localAddr: '::1', localPort: 2, trace, wanted: { fields: ['route'] } },
};
const call = { id: 'a', type: 'b', key: 'c', method: 'd', args: BYTES, chain: ['e'], deadline: 1, requestId: 'r' };
const reminder = { id: 'a', name: 'b', method: 'c', args: '[]', due: 1, every: null, next: 1, failures: 0 };
const record = { version: 1, state: '{}', reminders: [reminder], expiresAt: null, alarm: { id: 1, at: 1 } };
const heartbeat = {
  ...{ id: 'w', role: 'worker', pid: 1, host: 'h', clock: 1, completed: 1, running: null, failure: null },
  ...{ leaving: false, components: { name: 'w', state: 'STARTED', children: [] }, pools: [{ name: 'a', capacity: 1 }] },
};
const { snapshot } = loadConfig(new URL('../../deploy/example/penstock.yaml', import.meta.url).pathname);

const text = z.string();
const texts = z.array(text);
const number = z.custom((value) => typeof value === 'number');
const bytes = z.instanceof(Uint8Array);
const usableFacts = z.object({ user: text.nullish(), remoteAddr: text.nullish(), details: z.array(z.any()).nullish() });

/** For each kind: a sound message, its decoder, and what those who call that rely on. */
const MESSAGES = {
  parcels: [
    encodeParcels('w', [[0, 1, 2, BYTES, 'default']]),
    decodeParcels,
    z.object({ sender: text, parcels: z.array(z.tuple([number, number, number, bytes.nullable()]).rest(z.any())) }),
  ],
  request: [
    requests.encodeRequest(head, BYTES),
    requests.decodeRequest,
    z.object({
      head: z.object({ target: text, rawHeaders: texts, wanted: z.object({ fields: texts.optional() }).optional() }),
    }),
  ],
  response: [
    requests.encodeResponse({ status: 200, statusText: null, headers: ['a', 'b'], facts }, 'body'),
    requests.decodeResponse,
    z.object({ status: number, headers: texts, facts: usableFacts.nullable() }),
  ],
  facts: [requests.encodeFacts(facts), requests.decodeFacts, usableFacts.nullable()],
  heartbeat: [HEARTBEATS.encode(heartbeat), HEARTBEATS.decode, z.object({ id: text, pools: z.array(z.object({})) })],
  announcement: [
    ANNOUNCEMENTS.encode({ step: 1, configRevision: 2 }),
    ANNOUNCEMENTS.decode,
    z.object({ step: number }),
  ],
  batch: [
    encodeBatch('log', { source: 's', sequence: 1 }, [encodeLogEvent(logEvent({}))]),
    decodeBatch,
    z.object({ source: text, logs: z.array(z.object({ timestamp: number, args: z.array(z.any()) })) }),
  ],
  'actor call': [
    encodeActorCall({ ...call, trace, context: ['a', 'b'] }),
    decodeActorCall,
    z.object({ id: text, type: text, key: text, args: bytes, chain: texts, deadline: number, context: texts }),
  ],
  'actor result': [
    encodeActorReply({ kind: 'value', value: BYTES }),
    decodeActorReply,
    z.union([z.object({ value: bytes }), z.object({ kind: z.literal('moved') })]),
  ],
  'actor failure': [
    encodeActorReply({ kind: 'error', error: { name: 'a', message: 'b', status: 400, isHttpError: true } }),
    decodeActorReply,
    z.union([z.object({ error: z.object({ name: text, message: text }) }), z.object({ kind: z.literal('moved') })]),
  ],
  'actor record': [
    encodeRecord({ ...record, receipts: [['lane', 1, 2, [['', BYTES]]]] }),
    decodeRecord,
    z.object({
      version: number,
      state: text.nullable(),
      reminders: z.array(z.object({ method: text, next: number })),
      receipts: z.custom((stored) => new Receipts(stored)),
    }),
  ],
  snapshot: [encodeSnapshot(snapshot), decodeSnapshot, z.object({ text, files: z.array(z.tuple([text, text])) })],
};

for (const [kind, [sound, decoder, usable]] of Object.entries(MESSAGES)) {
  test(`a damaged ${kind} is a ProtocolError, or is fit for use`, (t) => {
    const expected = usable.parse(decoder(sound));
    let refused = 0;
    const property = fc.property(damaged(Buffer.from(sound)), (input) => {
      try {
        usable.parse(decoder(input));
      } catch (error) {
        if (!(error instanceof ProtocolError)) throw error;
        refused++;
      }
    });
    fc.assert(property, RUNS);
    t.true(refused > RUNS.numRuns / 4);
    t.deepEqual(usable.parse(decoder(sound)), expected, 'the decoder keeps nothing from a bad message');
  });
}

const hex = (...pieces) => Buffer.from(pieces.join(''), 'hex');

test('nesting of any depth is a ProtocolError', (t) => {
  t.throws(() => decode(hex('91'.repeat(500_000), 'c0')), { instanceOf: ProtocolError });
});

test('a length that the message cannot hold reserves no memory', (t) => {
  const before = process.resourceUsage().maxRSS;
  for (const header of ['dd01ffffff', 'dcffff', 'dfffffffff', 'dbffffffff', 'c6ffffffff']) {
    t.throws(() => decode(hex(header.repeat(2000))), { instanceOf: ProtocolError });
  }
  t.true(process.resourceUsage().maxRSS - before < 100 * 1024);
});

test('a message cannot refer to itself, which would send its reader round for ever', (t) => {
  t.throws(() => decode(hex('d66900000001', '91', 'd67000000001')), { instanceOf: ProtocolError });
});
