import test from 'ava';
import fc from 'fast-check';
import { endpoint, redirect, urlFor } from 'penstock';
import { jsonOf, serve } from './serve.js';

const at = (url) => endpoint({ method: 'GET', url, process: ({ params }) => params });

test('a built URL brings its params back to the endpoint', async (t) => {
  const target = at('/ü ;/{id}');
  const app = await serve(t, target, { allowEncodedSlash: true });
  const id = fc.string({ unit: 'grapheme', minLength: 1 }).filter((text) => !/\\|(^|\/)\.\.?(\/|$)/.test(text));
  const property = fc.asyncProperty(id, fc.string(), async (id, q) => {
    t.deepEqual(await jsonOf(app.request('GET', urlFor(target, { id, q }))), { id, q });
  });
  await fc.assert(property, { seed: 1, numRuns: 200 });
});

test('lists repeat, absent values go, and a rest keeps its slashes', (t) => {
  t.is(
    urlFor(at('/a'), { tag: [1, 'x&y'], none: null, at: new Date(0) }),
    '/a?tag=1&tag=x%26y&at=1970-01-01T00%3A00%3A00.000Z',
  );
  t.is(urlFor(at('/{path*}'), { path: '//example.com/a b' }), '/example.com/a%20b');
  t.is(urlFor(at('/files/*')), '/files/');
});

test('a value that would lead elsewhere is refused', (t) => {
  for (const id of [undefined, '', '..', {}]) t.throws(() => urlFor(at('/a/{id}'), { id }), { message: /'id' / });
});

test('a redirect escapes what a URL cannot hold, and nothing twice', async (t) => {
  const app = await serve(t, { process: () => redirect('/\\ü b%20?x=100%\r\n', 303) });
  t.like(await app.request('GET', '/'), { status: 303, headers: { location: '/%5C%C3%BC%20b%20?x=100%25%0D%0A' } });
  t.is(redirect(new URL('https://example.com')).code, 302);
  t.throws(() => redirect('/', 200), { instanceOf: RangeError });
});
