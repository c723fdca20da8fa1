import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { shareCluster } from '../../support/cluster.js';
import { until } from '../../support/wait.js';
import { marked, release } from '../probe.js';

const pools = {
  default: { threads: 1, maxHeap: '64MiB' },
  brief: { paths: ['/brief/*'], timeout: '2s' },
};
shareCluster(test, { app: new URL('threads-app.js', import.meta.url), config: { pools }, args: ['--workers', '1'] });

/** The threads that have written to a file. */
function notes({ folder }, name) {
  const file = join(folder, name);
  return existsSync(file) ? readFileSync(file, 'utf8').trim().split('\n').map(Number) : [];
}

/** Starts a request that waits to be released. */
async function begin(cluster, path, method = 'GET') {
  const response = cluster.fetch(path, { method });
  const thread = Number(await marked(cluster, `${path.split('/').at(-1)}.started`));
  return { thread, status: response.then(({ status }) => status) };
}

function successorOf(cluster, pool, thread) {
  return until(async () => {
    const answer = await cluster.json(`/${pool}/where`);
    return answer.thread !== thread && answer.thread;
  });
}

test.serial('a loop after an await is blamed, though its neighbour is late first', async (t) => {
  const { cluster } = t.context;
  const other = await cluster.json('/main/where');
  const neighbour = await begin(cluster, '/brief/none/early');
  const culprit = await begin(cluster, '/brief/loop/looper');
  release(cluster, 'looper');
  t.deepEqual(await cluster.json('/main/where'), other);
  t.deepEqual([await neighbour.status, await culprit.status], [504, 504]);
  await cluster.printed(/stuck past the deadline of GET \/brief\/loop\/looper/);
  const successor = await successorOf(cluster, 'brief', culprit.thread);
  t.true(notes(cluster, 'configured').includes(successor));
  t.is(notes(cluster, 'looper.started').length, 1);
});

test.serial('a loop that an answered request left behind ends its thread too', async (t) => {
  const { cluster } = t.context;
  release(cluster, 'left');
  const { thread } = await cluster.json('/brief/leftover/left');
  await cluster.printed(/stuck in code of no open request/);
  t.truthy(await successorOf(cluster, 'brief', thread));
});

test.serial('a request that exhausts the heap gets 500, and only its idempotent neighbour runs again', async (t) => {
  const { cluster } = t.context;
  const post = await begin(cluster, '/main/none/post', 'POST');
  const get = await begin(cluster, '/main/none/get');
  const culprit = await begin(cluster, '/main/hoard/hoarder');
  release(cluster, 'hoarder');
  t.deepEqual([await culprit.status, await post.status], [500, 502]);
  await cluster.printed(/died in GET \/main\/hoard\/hoarder[^]*memory limit/);
  release(cluster, 'get');
  t.is(await get.status, 200);
  const runs = ['hoarder', 'post', 'get'].map((name) => notes(cluster, `${name}.started`).length);
  t.deepEqual(runs, [1, 1, 2]);
});

test.serial('uncaught errors fail their own requests, and the thread finishes the others before it goes', async (t) => {
  const { cluster } = t.context;
  const neighbour = await begin(cluster, '/main/none/bystander', 'POST');
  const culprits = [await begin(cluster, '/main/timer/thrower'), await begin(cluster, '/main/rejection/rejecter')];
  release(cluster, 'thrower');
  release(cluster, 'rejecter');
  for (const { status } of culprits) t.is(await status, 500);
  await cluster.printed(/uncaught exception in GET \/main\/timer\/thrower/);
  await cluster.printed(/unhandled rejection in GET \/main\/rejection\/rejecter/);
  await successorOf(cluster, 'main', neighbour.thread);
  t.false(notes(cluster, 'closed').includes(neighbour.thread));
  release(cluster, 'bystander');
  t.is(await neighbour.status, 200);
  await until(() => notes(cluster, 'closed').includes(neighbour.thread));
});

test.serial('an actor thread finishes its calls after a rejection that nobody awaited', async (t) => {
  const { cluster } = t.context;
  const call = (name) => cluster.json(`/actor/${name}`, { method: 'POST' });
  const { thread } = await call('where');
  const open = call('forget');
  await cluster.printed(/unhandled rejection in code left by request[^]*refused unheard/);
  release(cluster, 'actor');
  t.deepEqual(await open, { thread });
  await until(() => notes(cluster, 'closed').includes(thread));
  t.true((await call('where')).thread > thread);
});

test.serial('a replacement that cannot start backs off, while its pool refuses and the others serve', async (t) => {
  const { cluster } = t.context;
  writeFileSync(join(cluster.folder, 'broken'), '');
  release(cluster, 'again');
  t.is((await cluster.fetch('/main/hoard/again')).status, 500);
  await cluster.printed(/could not start; the next attempt is in 500 ms/);
  t.is((await cluster.fetch('/main/where')).status, 503);
  t.is((await cluster.fetch('/brief/where')).status, 200);
  await cluster.printed(/could not start; the next attempt is in 1000 ms/);
  rmSync(join(cluster.folder, 'broken'));
  t.truthy(await successorOf(cluster, 'main'));
});
