import test from 'ava';
import { shareCluster } from '../support/cluster.js';
import { rawConnection } from '../support/raw-http.js';
import { until } from '../support/wait.js';
import { marked, PROBE_APP, release } from './probe.js';

const pools = { default: { threads: 2, maxRequests: 32 }, reports: { paths: ['/reports/*'], timeout: '1s' } };
shareCluster(test, { app: PROBE_APP, config: { pools } });

const get = (path) => `GET ${path} HTTP/1.1\r\nHost: x\r\n\r\n`;

test.serial('a named pool has threads of its own, however its path is spelled', async (t) => {
  const { cluster } = t.context;
  const { thread } = await cluster.json('/reports/where');
  t.is((await cluster.json('//%72eports;v=1/where')).thread, thread);
  for (let count = 0; count < 4; count++) t.not((await cluster.json('/where')).thread, thread);
});

test.serial('CPU-bound requests of one batch spread over the threads', async (t) => {
  const { cluster } = t.context;
  const connection = await rawConnection(t, cluster.port);
  connection.write(get('/spin/a') + get('/spin/b') + get('/where') + get('/where'));
  t.not(await marked(cluster, 'a.started'), await marked(cluster, 'b.started'));
  release(cluster, 'a');
  release(cluster, 'b');
  await connection.received(/(200 OK[^]*){4}/);
});

test.serial('a CPU-bound request holds back no answer of its batch, earlier or later', async (t) => {
  const { cluster } = t.context;
  const connection = await rawConnection(t, cluster.port);
  const others = Array.from({ length: 8 }, (_, index) => get(`/where?batch=${index}`));
  connection.write(others.toSpliced(2, 0, get('/spin/hog')).join(''));
  // HTTP makes the later answers queue on this connection, but the log shows that the ingress has them.
  const answered = () => cluster.rows("SELECT status FROM access_event WHERE requestURL LIKE '%batch=%'");
  await until(() => answered().length === others.length);
  t.true(answered().every(({ status }) => status === 200));
  release(cluster, 'hog');
  await connection.received(/(200 OK[^]*){9}/);
});

test.serial('past the timeout the client gets 504, and the handler its signal', async (t) => {
  const { cluster } = t.context;
  const { thread } = await cluster.json('/reports/where');
  t.like(await cluster.json('/reports/wait/late'), { status: 504 });
  t.is(await marked(cluster, 'late.aborted'), 'TimeoutError');
  release(cluster, 'late');
  t.is((await cluster.json('/reports/where')).thread, thread, 'a thread that merely waited is kept');
});

test.serial('a thread that never returns is replaced, and other pools feel nothing', async (t) => {
  const { cluster } = t.context;
  const stuck = cluster.json('/reports/spin/forever');
  const stuckThread = Number(await marked(cluster, 'forever.started'));
  t.is((await cluster.fetch('/where')).status, 200);
  t.like(await stuck, { status: 504 });
  await cluster.printed(/stuck past the deadline of GET \/reports\/spin\/forever/);
  t.not(await until(async () => (await cluster.json('/reports/where')).thread), stuckThread);
});

test.serial('a full pool answers 503 with Retry-After, and recovers', async (t) => {
  const { cluster } = t.context;
  const names = Array.from({ length: pools.default.maxRequests }, (_, index) => `full${index}`);
  const held = names.map((name) => cluster.fetch(`/wait/${name}`));
  for (const name of names) await marked(cluster, `${name}.started`);
  const refused = await cluster.fetch('/where');
  t.is(refused.status, 503);
  t.is(refused.headers.get('retry-after'), '1');
  for (const name of names) release(cluster, name);
  t.true((await Promise.all(held)).every(({ status }) => status === 200));
  t.is((await cluster.fetch('/where')).status, 200);
});

test.serial('a thread that exits fails its request, and the pool serves on', async (t) => {
  const { cluster } = t.context;
  t.true((await cluster.fetch('/exit')).status >= 500);
  const threads = new Set();
  await until(async () => threads.add((await cluster.json('/where')).thread).size === 2);
  t.false(threads.has(undefined));
});
