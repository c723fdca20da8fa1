import { once } from 'node:events';
import { createServer } from 'node:net';
import { join } from 'node:path';
import test from 'ava';
import { LogReader } from '#services/coordinator/logs/log-reader.js';
import { loadConfig } from '#shared/config/load.js';
import { site } from '../../support/cluster.js';
import { logTables } from '../../support/log-tables.js';

async function startReader(t, { logging } = {}) {
  const folder = site(t, { app: '', config: { logging } });
  const reader = new LogReader(folder);
  reader.use(loadConfig(join(folder, 'penstock.yaml')).snapshot);
  t.teardown(() => reader.stop());
  await reader.start();
  const get = async (query = '', timeoutMs = 60_000) => {
    const { status, body } = await reader.answer(`/api/logs?${query}`, timeoutMs);
    return { ...JSON.parse(body), status };
  };
  return { folder, get };
}

test('it answers once there is a database, follows by cursor, and refuses bad queries and crowds', async (t) => {
  const { folder, get } = await startReader(t);
  t.is((await get()).status, 503);
  const { access } = await logTables(t, folder);
  await access(['/a', '/b']);
  const page = await get('limit=1&status=&kind=access');
  t.like(page, { status: 200, more: true, events: [{ path: '/b' }] });
  await access('/c');
  t.like(await get(`kind=access&after=${page.cursor}`), { more: false, events: [{ path: '/c' }] });
  for (const query of ['limit=1001', 'text=a&text=b', 'since=never', 'appender=out', 'text=%00', 'url=x']) {
    t.is((await get(query)).status, 400, query);
  }
  const answers = await Promise.all(Array.from({ length: 9 }, () => get()));
  t.deepEqual(
    answers.map(({ status }) => status),
    [...Array(8).fill(200), 429],
  );
});

test('a database that cannot be reached is named without its password', async (t) => {
  const server = createServer((socket) => socket.destroy()).listen(0, '127.0.0.1');
  t.teardown(() => server.close());
  await once(server, 'listening');
  const place = `127.0.0.1:${server.address().port}/logs`;
  const { get } = await startReader(t, {
    logging: { appenders: { db: { type: 'database', url: `postgres://shop:hunter2@${place}` } } },
  });
  const { status, detail } = await get();
  t.is(status, 503);
  t.true(detail.startsWith(`cannot open the log database postgres://${place}: `), detail);
  t.false(detail.includes('hunter2'));
});

test('a scan without end is cut off by a timer of this thread, and the next search has its turn', async (t) => {
  const { folder, get } = await startReader(t);
  const { db } = await logTables(t, folder);
  await db.dialect.run(`DROP TABLE access_event; CREATE VIEW access_event AS
    WITH RECURSIVE n (event_id) AS (SELECT 1 UNION ALL SELECT event_id + 1 FROM n) SELECT * FROM n`);
  const answers = await Promise.all([get('kind=application'), get('kind=access', 300), get('kind=application')]);
  t.deepEqual(
    answers.map(({ status }) => status),
    [200, 504, 200],
  );
});
