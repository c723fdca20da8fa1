import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import test from 'ava';
import { getLogger } from 'penstock';
import { deferred } from '#shared/async.js';
import { errorsOf, serve } from '../thread/serve.js';

test('a body over maxBodySize is a 413 that never reaches the application', async (t) => {
  const app = await serve(t, { process: ({ request }) => request.body() }, { limits: { maxBodySize: 4 } });
  t.is((await app.request('POST', '/', { body: '1234' })).status, 200);
  t.like(await (await app.request('POST', '/absent', { body: '12345' })).json(), { status: 413 });
});

test("a pool's deadline is a 504 and aborts the signal", async (t) => {
  const aborted = deferred();
  const process = ({ signal }) => once(signal, 'abort').then(() => aborted.resolve(signal.reason.name));
  const app = await serve(t, { url: '/slow', process }, { pools: { slow: { paths: ['/slow'], timeout: '20ms' } } });
  t.is((await app.request('GET', '/slow')).status, 504);
  t.is(await aborted.promise, 'TimeoutError');
});

test('an error that the departure of the client causes is not logged as a fault', async (t) => {
  const client = new AbortController();
  const answered = deferred();
  const process = ({ signal, response }) => {
    response.beforeAnswer(() => answered.resolve(response.status));
    const waiting = sleep(60_000, null, { signal });
    client.abort();
    return waiting;
  };
  const app = await serve(t, { process });
  await t.throwsAsync(app.request('GET', '/', { signal: client.signal }), { any: true, name: 'AbortError' });
  t.is(await answered.promise, 499);
  t.deepEqual(errorsOf(app), []);
});

test('applications side by side keep their own logs', async (t) => {
  const start = (word) => serve(t, { process: () => getLogger('shop').info(word) });
  const apps = await Promise.all([start('one'), start('two')]);
  await Promise.all(apps.map((app) => app.request('GET', '/')));
  const messages = apps.map(({ logs }) => logs.map(({ message }) => message));
  t.deepEqual(messages, [['one'], ['two']]);
});
