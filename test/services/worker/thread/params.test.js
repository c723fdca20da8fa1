import { text } from 'node:stream/consumers';
import test from 'ava';
import { uploadedFile, z } from 'penstock';
import { chunks, errorsOf, FORM, jsonOf, serve } from './serve.js';

const echo = ({ params }) => params;
const JSON_TYPE = { 'Content-Type': 'application/json' };
const MULTIPART = { 'Content-Type': 'multipart/form-data; boundary=b' };
const part = (name) => `--b\r\nContent-Disposition: form-data; name=${name}\r\n\r\nv\r\n`;

test('the first source wins, and defaults apply', async (t) => {
  const params = z.object({ a: z.string(), b: z.string(), c: z.string(), d: z.number().default(4) });
  const app = await serve(t, { url: '/{a}', params, process: echo });
  const values = { a: 'body', b: 'body', c: 'body' };
  for (const options of [{ json: values }, { body: new URLSearchParams(values) }]) {
    const response = app.request('PUT', '/path?a=query&b=query', options);
    t.deepEqual(await jsonOf(response), { a: 'path', b: 'query', c: 'body', d: 4 });
  }
});

test('a 400 names each bad parameter, however many faults another has', async (t) => {
  const params = z.strictObject({ list: z.array(z.number()), b: z.string().refine(async (b) => b === 'ok') });
  const app = await serve(t, { params, process: echo });
  const problem = await jsonOf(app.request('POST', '/?b=no&c', { json: { list: Array(500).fill('x') } }));
  t.is(problem.status, 400);
  t.is(problem.errors.length, 100);
  for (const name of ['list.0', 'b', 'c']) t.true(problem.errors.some((error) => error.name === name));
});

test('the schema decides between a value and a list', async (t) => {
  const list = z.array(z.string());
  const shape = { one: z.string(), list: list.optional(), piped: list.transform(String), any: list.or(z.string()) };
  const app = await serve(t, { params: z.object(shape).readonly(), process: echo });
  const response = app.request('GET', '/?one=1&one=2&list=1&piped=1&any=1&any=2');
  t.deepEqual(await jsonOf(response), { one: '1', list: ['1'], piped: '1', any: ['1', '2'] });
});

test('files are params, and the body can still be read', async (t) => {
  const app = await serve(t, {
    params: z.object({ title: z.string(), docs: z.array(uploadedFile()) }),
    process: async ({ params, request }) => [
      params.docs.map(({ name, content }) => `${name}:${content}`),
      (await request.body()).includes(params.title),
    ],
  });
  const body = new FormData();
  body.append('title', 'notes');
  for (const name of ['a', 'b']) body.append('docs', new Blob([name]), `${name}.txt`);
  t.deepEqual(await jsonOf(app.request('POST', '/', { body })), [['a.txt:a', 'b.txt:b'], true]);
  const forged = { title: 'x', docs: [{ name: 'a', content: 'a' }] };
  t.is((await app.request('POST', '/', { json: forged })).status, 400);
});

test('without a schema, bad input is an error only for a handler that asks for params', async (t) => {
  const raw = { url: '/raw', process: ({ request }) => request.body() };
  const app = await serve(t, [raw, { process: echo }]);
  for (const send of [(whole) => whole, (whole) => chunks(...whole)]) {
    t.is(await (await app.request('POST', '/raw?a=%', { headers: JSON_TYPE, body: send('{no') })).text(), '{no');
    t.is(await (await app.request('POST', '/raw', { headers: FORM, body: send('a=%&b=1') })).text(), 'a=%&b=1');
    t.is((await app.request('POST', '/', { headers: JSON_TYPE, body: send('{no') })).status, 400);
    t.deepEqual(await jsonOf(app.request('POST', '/', { headers: JSON_TYPE, body: send('{"a":1}') })), { a: 1 });
    t.deepEqual(await jsonOf(app.request('POST', '/', { headers: FORM, body: send('a=1&a=2') })), { a: ['1', '2'] });
  }
});

test('names that objects have mean nothing', async (t) => {
  const app = await serve(t, {
    params: z.looseObject({ constructor: z.string().optional() }),
    process: ({ params, request }) => [{ ...params }.admin, request.cookies.__proto__, request.headers.__proto__],
  });
  const headers = [...Object.entries(JSON_TYPE), ['Cookie', '__proto__=c'], ['__proto__', 'h']];
  const response = app.request('POST', '/?__proto__=q', { headers, body: '{"__proto__":{"admin":true}}' });
  t.deepEqual(await jsonOf(response), [null, 'c', 'h']);
});

const endless = [
  ['parameters', FORM, '', 'a=1&', 400],
  ['parts', MULTIPART, '', part('a'), 413],
  ['part header', MULTIPART, '--b\r\nX: ', 'x'.repeat(100), 413],
  ['body', JSON_TYPE, '', ' '.repeat(2000), 413],
];
for (const [what, headers, first, repeated, status] of endless) {
  test(`the limit on ${what} stops the reading`, async (t) => {
    const limits = { maxParameterCount: 5, maxPartCount: 3, maxBodySize: 10_000 };
    const app = await serve(t, { process: echo }, { limits });
    let count = 0;
    async function* body() {
      for (yield first; ; count++) yield repeated;
    }
    t.is((await app.request('POST', '/', { headers, body: body() })).status, status);
    t.true(count <= 6);
    t.deepEqual(errorsOf(app), []);
  });
}

test('the query and the body share the limit on parameters', async (t) => {
  const app = await serve(t, { process: echo }, { limits: { maxParameterCount: 2 } });
  const statusOf = async (headers, body) => (await app.request('POST', '/?q', { headers, body })).status;
  t.is(await statusOf(FORM, 'a&&'), 200);
  t.is(await statusOf(FORM, 'a&b'), 400);
  t.is(await statusOf(MULTIPART, `${part('a')}--b--`), 200);
  t.is(await statusOf(MULTIPART, `${part('a')}${part('b')}--b--`), 413);
});

test('stream() gives a kept body again, but takes an unread one for good', async (t) => {
  const process = async ({ request }) => [
    await text(request.stream()),
    await request.body().then(String, () => 'gone'),
  ];
  const app = await serve(t, [{ process }, { url: '/streamed', streamBody: true, process }]);
  const send = (path) => jsonOf(app.request('POST', path, { headers: FORM, body: chunks('a=', '1') }));
  t.deepEqual(await send('/'), ['a=1', 'a=1']);
  t.deepEqual(await send('/streamed'), ['a=1', 'gone']);
});

test('readers at the same time each get the whole body', async (t) => {
  const process = async ({ request }) => {
    const [body, parameters, again] = await Promise.all([request.body(), request.parameters(), text(request.stream())]);
    return [String(body), parameters.get('b'), again];
  };
  const app = await serve(t, { streamBody: true, process });
  const response = app.request('POST', '/', { headers: FORM, body: chunks(...'a=1&b=2') });
  t.deepEqual(await jsonOf(response), ['a=1&b=2', ['2'], 'a=1&b=2']);
});
