import { existsSync, readFileSync } from 'node:fs';
import http from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import test from 'ava';
import { startBroker } from '../../support/broker.js';
import { site } from '../../support/cluster.js';
import { penstock } from '../../support/command.js';
import { rawConnection } from '../../support/raw-http.js';
import { until } from '../../support/wait.js';
import { release } from '../probe.js';

const APP = new URL('failover-app.js', import.meta.url);
const pools = {
  default: { threads: 1, timeout: '60s' },
  small: { paths: ['/small/*'], maxRequests: 4, timeout: '3s' },
};
const LARGE = Buffer.alloc(100_000);

const teardowns = [];
const cluster = {};
let requestCount = 0;

test.before(async () => {
  const owner = { teardown: (action) => teardowns.unshift(action) };
  const broker = await startBroker(owner);
  const folder = site(owner, { app: APP, config: { pools } });
  const run = (role, ...args) => penstock(owner, [role, '--nats', broker.url, ...args], { cwd: folder });
  run('coordinator', '--admin-port', '0');
  const workers = [run('worker'), run('worker'), run('worker')];
  const ingresses = [run('ingress', '--port', '0'), run('ingress', '--port', '0')];
  for (const worker of workers) await worker.printed(/worker ready/);
  for (const ingress of ingresses) ingress.port = Number((await ingress.printed(/ready on \S+:(\d+)\n/))[1]);
  Object.assign(cluster, { broker, folder, workers, ingresses });
});

test.after.always(async () => {
  for (const teardown of teardowns) await teardown();
});

/** With node:http, which never repeats a request by itself. */
function send(method, path, { body, agent = false } = {}) {
  return new Promise((resolve) => {
    const failed = (error) => resolve({ method, path, status: error.code });
    const options = { host: '127.0.0.1', port: cluster.ingresses[0].port, method, path, agent };
    const request = http.request(options, (response) => {
      text(response).then(
        (json) => resolve({ ...JSON.parse(json), method, path, status: response.statusCode }),
        failed,
      );
    });
    request.on('error', failed).end(body);
  });
}

function lines(file, prefix = '') {
  const path = join(cluster.folder, file);
  const all = existsSync(path) ? readFileSync(path, 'utf8').split('\n').slice(0, -1) : [];
  return all.filter((line) => line.startsWith(prefix)).map((line) => line.split(' '));
}

/** Keeps connections busy until it is stopped, or the ingress refuses a new one. */
function load(...methods) {
  const agent = new http.Agent({ keepAlive: true });
  const answers = [];
  let running = true;
  const loops = methods.map(async (method) => {
    while (running && answers.at(-1)?.status !== 'ECONNREFUSED') {
      answers.push(await send(method, `/run/${method}-${++requestCount}`, { agent }));
    }
  });
  return {
    servedBy: (workers) => until(() => workers.every(({ pid }) => answers.some((answer) => answer.pid === pid))),
    async stop() {
      running = false;
      await Promise.all(loops);
      agent.destroy();
      return answers.filter(({ status }) => status !== 200);
    },
  };
}

/** Sends requests of one kind until `worker` holds one. Gives that one's answer, still to come. */
async function heldBy(worker, stage, method, body) {
  for (;;) {
    const name = `held-${stage}-${method}-${++requestCount}.`;
    const answer = send(method, `/run/${name}`, { body });
    const [, pid] = await until(() => lines('starts', name)[0]);
    if (Number(pid) === worker.pid) return { name, answer };
  }
}

function assertNoPostRanTwice(t) {
  const posts = lines('starts').flatMap(([name]) => (name.includes('POST') ? [name] : []));
  t.true(posts.length > 0);
  t.is(new Set(posts).size, posts.length);
}

for (const [stage, signal] of [
  ['killed', 'SIGKILL'],
  ['frozen', 'SIGSTOP'],
]) {
  test.serial(`a worker is ${stage}: idempotent requests go elsewhere, and no POST runs twice`, async (t) => {
    const [victim] = cluster.workers;
    const traffic = load('GET', 'POST');
    await traffic.servedBy(cluster.workers);
    const get = await heldBy(victim, stage, 'GET');
    const put = await heldBy(victim, stage, 'PUT', LARGE);
    const post = await heldBy(victim, stage, 'POST');
    victim.signal(signal);
    t.like(await post.answer, { status: 502 });
    release(cluster, stage);
    t.like(await get.answer, { status: 200 });
    t.like(await put.answer, { status: 200, bytes: LARGE.length });
    t.is(lines('starts', get.name).length, 2);
    const failures = await traffic.stop();
    t.true(failures.length <= 1 && failures.every(({ method, status }) => method === 'POST' && status === 502));

    if (stage === 'killed') cluster.workers.shift();
    else victim.signal('SIGCONT');
    const after = load('GET', 'GET');
    await after.servedBy(cluster.workers);
    t.deepEqual(await after.stop(), []);
    assertNoPostRanTwice(t);
  });
}

test.serial('a worker that leaves in good order fails no request', async (t) => {
  const traffic = load('POST', 'POST', 'POST', 'POST');
  await traffic.servedBy(cluster.workers);
  t.is(await cluster.workers.shift().stop(), 0);
  t.deepEqual(await traffic.stop(), []);
  assertNoPostRanTwice(t);
});

test.serial('of ten times the capacity the excess gets 503 without waiting for the rest', async (t) => {
  const answers = [];
  const all = Array.from({ length: 40 }, async (_, n) => answers.push(await send('GET', `/small/held-flood-${n}`)));
  await until(() => answers.length >= 36);
  release(cluster, 'flood');
  await Promise.all(all);
  t.deepEqual(
    answers.map(({ status }) => status),
    [...Array(36).fill(503), ...Array(4).fill(200)],
  );
});

test.serial('slow uploads time out, and a pipeline is bounded', async (t) => {
  const connect = () => rawConnection(t, cluster.ingresses[0].port);
  const [small, large, pipeline] = [await connect(), await connect(), await connect()];
  small.write('POST /small/slow1 HTTP/1.1\r\nHost: x\r\nContent-Length: 100\r\n\r\nab');
  large.write('POST /small/slow2 HTTP/1.1\r\nHost: x\r\nContent-Length: 100000\r\n\r\nab');
  pipeline.write('GET /run/held-pipe HTTP/1.1\r\nHost: x\r\n\r\n'.repeat(130));
  await until(() => lines('starts', 'held-pipe').length === 128);
  release(cluster, 'pipe');
  await pipeline.received(/pipelined[^]*pipelined/);
  t.is(pipeline.text.match(/200 OK/g).length, 128);
  for (const upload of [small, large]) t.is((await upload.received(/^HTTP\/1.1 (\d+)/))[1], '408');
});

test.serial('an ingress that is told to stop fails no request on a busy, idle or pipelined connection', async (t) => {
  const [ingress] = cluster.ingresses;
  const request = (name) => `GET /run/${name} HTTP/1.1\r\nHost: x\r\n\r\n`;
  const connect = () => rawConnection(t, ingress.port);
  const [sending, idle, pipeline] = [await connect(), await connect(), await connect(), await connect()];
  for (const connection of [sending, idle]) {
    connection.write(request('first'));
    await connection.received(/"bytes"/);
  }
  sending.write('GET /run/second HT');
  pipeline.write(request('held-stop').repeat(3));
  await until(() => lines('starts', 'held-stop').length === 3);
  const traffic = load('POST', 'POST');
  await traffic.servedBy(cluster.workers);

  ingress.signal('SIGTERM');
  await idle.closed;
  sending.write('TP/1.1\r\nHost: x\r\n\r\n');
  release(cluster, 'stop');
  await Promise.all([sending.closed, pipeline.closed]);
  t.regex(sending.text, /200 OK[^]*200 OK[^]*Connection: close/);
  t.is(pipeline.text.match(/200 OK/g).length, 3);
  t.deepEqual(new Set((await traffic.stop()).map(({ status }) => status)), new Set(['ECONNREFUSED']));
  t.is(await ingress.exit, 0);
  cluster.ingresses.shift();
});

test.serial('while NATS is away requests are settled, and afterwards no slot has leaked', async (t) => {
  const held = ['GET', 'GET', 'POST', 'POST'].map((method, n) => send(method, `/run/held-away-${n}`));
  await until(() => lines('starts', 'held-away').length === 4);
  await cluster.broker.stop();
  t.deepEqual(
    (await Promise.all(held)).map(({ status }) => status),
    [503, 503, 502, 502],
  );
  t.like(await send('GET', '/run/away'), { status: 503 });
  await cluster.broker.start();
  await until(() => lines('aborts', 'held-away').length === 4);
  await until(async () => (await send('GET', '/run/back')).status === 200);
});

test.serial('an ingress stops though NATS is gone', async (t) => {
  await cluster.broker.stop();
  t.is(await cluster.ingresses[0].stop(), 0);
});
