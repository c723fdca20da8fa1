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

test('orders that race for the last of an item get no more than there is', async (t) => {
  const app = await startApp(fileURLToPath(new URL('../../deploy/example/penstock.yaml', import.meta.url)));
  t.teardown(() => app.stop());

  const place = () => app.request('POST', '/orders', { json: { item: 'tea', quantity: 40 } });
  const answers = await Promise.all([place(), place(), place()]);
  t.deepEqual(answers.map(({ status }) => status).sort(), [201, 201, 409]);
  t.deepEqual(await (await app.request('GET', '/stock/tea')).json(), { available: 20 });

  const { location } = answers.find(({ status }) => status === 201).headers;
  t.is((await app.request('POST', `${location}/payment`)).status, 200);
  t.deepEqual(await (await app.request('GET', location)).json(), { item: 'tea', quantity: 40, status: 'paid' });
  t.is((await app.request('GET', '/orders/other')).status, 404);
});
