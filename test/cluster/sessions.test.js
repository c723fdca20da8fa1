import test from 'ava';
import { USERS } from '../services/worker/valves/identity-app.js';
import { startCluster } from '../support/cluster.js';
import { until } from '../support/wait.js';

const APP = new URL('../services/worker/valves/identity-app.js', import.meta.url);
const NAMES = Array.from({ length: 20 }, (_, index) => `name${index}`);
const cookieOf = (response) => ({ cookie: response.headers.get('set-cookie').split(';')[0] });

test('any worker serves a session', async (t) => {
  const config = { pools: { default: { threads: 1 } }, valves: ['session', { auth: { form: true } }] };
  const cluster = await startCluster(t, { app: APP, config, args: ['--workers', '2'] });
  const post = (path, headers, body) => cluster.fetch(path, { method: 'POST', redirect: 'manual', headers, body });

  /** What each of the two workers sees of a session. */
  async function views(headers) {
    const byWorker = new Map();
    await until(async () => {
      for (const view of await Promise.all(NAMES.map(() => cluster.json('/session', { headers })))) {
        byWorker.set(view.pid, [view.user, Object.keys(view.attributes).sort()]);
      }
      return byWorker.size === 2;
    }, 'both workers to answer');
    return [...byWorker.values()];
  }

  const before = cookieOf(await post('/session/cart?value=1'));
  const form = new URLSearchParams({ username: 'ada', password: USERS.ada.password });
  const after = cookieOf(await post('/login', before, form));
  await Promise.all(NAMES.map((name) => post(`/session/${name}?value=1`, after)));
  const ada = ['ada', ['cart', ...NAMES].sort()];
  const nobody = ['anonymous', []];
  t.deepEqual(await views(after), [ada, ada]);
  t.deepEqual(await views(before), [nobody, nobody]);
  await post('/logout', after);
  t.deepEqual(await views(after), [nobody, nobody]);
});
