import { fileURLToPath } from 'node:url';
import test from 'ava';
import { startApp } from 'penstock/testing';

test('the example application greets, takes an order and counts down', async (t) => {
  const app = await startApp(fileURLToPath(new URL('../../deploy/example/penstock.yaml', import.meta.url)));
  t.teardown(() => app.stop());

  const hello = await app.request('GET', '/hello/world');
  t.deepEqual(await hello.json(), { greeting: 'Hello, world!' });
  t.regex(hello.headers['server-timing'], /^app;dur=/);
  t.is((await app.request('POST', '/orders', { json: { item: 'tea' } })).status, 201);
  t.like(app.logs, [{ message: 'ordered 1 of tea' }]);
  t.is(await (await app.request('GET', '/countdown?from=0')).text(), 'event: liftoff\ndata: {"left":0}\n\n');
});
