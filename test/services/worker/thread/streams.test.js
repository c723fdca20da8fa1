import { once } from 'node:events';
import { createReadStream } from 'node:fs';
import { PassThrough, Readable } from 'node:stream';
import test from 'ava';
import { eventStream, httpResponse } from 'penstock';
import { deferred } from '#shared/async.js';
import { chunks, errorsOf, serve } from './serve.js';

const kinds = {
  'an async iterable': () => chunks('a', Buffer.from('b')),
  'a Readable': () => Readable.from(['a', 'b']),
  'a ReadableStream': () => ReadableStream.from(['a', 'b']),
};
for (const [kind, make] of Object.entries(kinds)) {
  test(`${kind} is an answer, bare or in httpResponse`, async (t) => {
    const app = await serve(t, [{ process: make }, { url: '/in', process: () => httpResponse({ body: make() }) }]);
    for (const path of ['/', '/in']) t.is(await (await app.request('GET', path)).text(), 'ab');
  });
}

const unsent = {
  HEAD: ['HEAD', undefined],
  'an answer that after replaces': ['GET', () => 'other'],
  'an answer that after replaces by a stream': ['GET', () => chunks('other')],
  'an error in after': ['GET', () => new Error('late')],
};
for (const [why, [method, after]] of Object.entries(unsent)) {
  test(`a stream is closed unsent for ${why}`, async (t) => {
    const stream = new PassThrough();
    await (await (await serve(t, { process: () => stream, after })).request(method, '/')).text();
    t.true(stream.destroyed);
  });
}

test('after can transform a stream', async (t) => {
  const after = ({ answer }) => answer.body.map((chunk) => chunk.toUpperCase());
  const app = await serve(t, { process: kinds['a Readable'], after });
  t.is(await (await app.request('GET', '/')).text(), 'AB');
});

test('events arrive as written, and a client that leaves aborts the signal without a logged fault', async (t) => {
  const closed = deferred();
  async function* events(signal) {
    try {
      yield { event: 'tick', id: 1, data: 'one\ntwo' };
      await once(signal, 'abort');
    } finally {
      closed.resolve(signal.aborted);
    }
  }
  const app = await serve(t, { process: ({ signal }) => eventStream(events(signal)) });
  const response = await app.request('GET', '/');
  t.is(response.headers['content-type'], 'text/event-stream');
  for await (const chunk of response.stream()) {
    t.is(String(chunk), 'event: tick\nid: 1\ndata: one\ndata: two\n\n');
    break;
  }
  t.true(await closed.promise);
  t.deepEqual(errorsOf(app), []);
});

const broken = {
  'fails before it is read': [() => createReadStream(new URL('missing', import.meta.url)), /ENOENT/],
  'gives an object': [() => chunks({}), /strings or bytes/],
  'has a line break in the name of an event': [() => eventStream(chunks({ event: 'a\ndata: b' })), /line break/],
};
for (const [what, [process, message]] of Object.entries(broken)) {
  test(`a stream that ${what} is broken off and logged`, async (t) => {
    const app = await serve(t, { process });
    await t.throwsAsync((await app.request('GET', '/')).text(), { message });
    t.regex(errorsOf(app).join(), message);
  });
}
