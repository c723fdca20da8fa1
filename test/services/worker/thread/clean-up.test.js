import test from 'ava';
import { until } from '../../../support/wait.js';
import { chunks, errorsOf, serve } from './serve.js';

async function watch(t, process, settings) {
  const calls = [];
  const before = ({ request }) => request.onFinish(() => calls.push('done'));
  return { calls, app: await serve(t, { before, process }, settings) };
}
const never = () => new Promise(() => undefined);

test('clean-up follows an answer and a failure', async (t) => {
  const { app, calls } = await watch(t, ({ params }) => (params.fail ? new Error('no') : 'yes'));
  t.is((await app.request('GET', '/')).status, 200);
  t.is((await app.request('GET', '/?fail=1')).status, 500);
  t.deepEqual(calls, ['done', 'done']);
});

test('clean-up waits for the end of a stream, or for its reader to leave', async (t) => {
  const { app, calls } = await watch(t, () => chunks('a', 'b'));
  const response = await app.request('GET', '/');
  t.deepEqual(calls, []);
  await response.text();
  t.deepEqual(calls, ['done']);
  const stream = (await app.request('GET', '/')).stream();
  await stream.next();
  await stream.return();
  await until(() => calls.length === 2, 'the second clean-up');
});

test('clean-up follows a timeout, though the handler never returns', async (t) => {
  const { app, calls } = await watch(t, never, { pools: { default: { timeout: 20 } } });
  t.is((await app.request('GET', '/')).status, 504);
  await until(() => calls.length === 1, 'the clean-up');
});

test('callbacks run last first, past a failure, and before shutdown', async (t) => {
  const calls = [];
  const process = ({ request }) => {
    request.onFinish(() => calls.push('first'));
    request.onFinish(() => Promise.reject(new Error('broken')));
    request.onFinish(() => new Promise(setImmediate).then(() => calls.push('last')));
  };
  const app = await serve(t, { process });
  t.is((await app.request('GET', '/')).status, 204);
  await app.stop();
  t.deepEqual(calls, ['last', 'first']);
  t.deepEqual(errorsOf(app), ['Error: broken']);
});
