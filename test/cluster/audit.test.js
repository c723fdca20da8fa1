import { join } from 'node:path';
import test from 'ava';
import { query, startCluster } from '../support/cluster.js';
import { until } from '../support/wait.js';

const app = `
import { defineApp, endpoint, httpResponse } from 'penstock';
async function* pieces() { yield 'a'; yield 'b'; }
export default defineApp({ endpoints: [
  endpoint({ method: 'GET', url: '/whole', process: () => 'ab' }),
  endpoint({ method: 'GET', url: '/chunked', process: () => httpResponse({ body: pieces() }) }),
  endpoint({ method: 'GET', url: '/sized', process: () => httpResponse({ headers: { 'Content-Length': 2 }, body: pieces() }) }),
] });`;

test('under audit, every answer of an ingress that is killed is in the database', async (t) => {
  const cluster = await startCluster(t, { app, config: { logging: { audit: true } } });
  const [{ pid }] = await cluster.members('ingress');
  const answered = [];
  let killed = false;
  const keepAsking = async (path) => {
    while (!killed) {
      try {
        const response = await cluster.fetch(path);
        if ((await response.text()) === 'ab') answered.push({ path, id: response.headers.get('x-request-id') });
      } catch (error) {
        if (!killed) throw error;
      }
    }
  };
  const paths = ['/whole', '/chunked', '/sized'];
  const clients = [...paths, ...paths].map(keepAsking);
  await until(() => answered.length >= 200);
  killed = true;
  process.kill(pid, 'SIGKILL');
  await Promise.all(clients);
  await cluster.stop();

  const rows = query(join(cluster.folder, '.penstock', 'logs.db'), 'select request_id from access_event');
  const logged = new Set(rows.map((row) => row.request_id));
  t.is(new Set(answered.map(({ path }) => path)).size, paths.length);
  t.deepEqual(
    answered.filter(({ id }) => !logged.has(id)),
    [],
  );
});
