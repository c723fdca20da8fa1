// npm run loadtest:actors -- [--callers 64] [--seconds 5] [--rounds 3] [--keys 100000]
import assert from 'node:assert/strict';
import { mkdtempSync, rmSync } from 'node:fs';
import { cpus, tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { Kvm } from '@nats-io/kv';
import { Broker } from '../dist/services/cli/broker/broker.js';
import { Bus } from '../dist/shared/cluster/bus.js';
import { penstock } from './servers.js';

const TARGET_RATIO = 5;
/** Of the worker's memory, from the first third of the keys to the last. */
const MAX_GROWTH = 1.2;
const WARM_UP_SECONDS = 2;
const KEYS_PER_REQUEST = 10_000;

const number = (value) => ({ type: 'string', default: String(value) });
const options = { callers: number(64), seconds: number(5), rounds: number(3), keys: number(100_000) };
const { values } = parseArgs({ options });
const [callers, seconds, rounds, keys] = Object.keys(options).map((name) => Number(values[name]));

const median = (numbers) => numbers.toSorted((a, b) => a - b)[Math.floor(numbers.length / 2)];
const mebibytes = (bytes) => Math.round(bytes / 2 ** 20);

async function post(cluster, path, query) {
  const response = await fetch(`${cluster.url}${path}?${new URLSearchParams(query)}`, { method: 'POST' });
  assert.equal(response.status, 200, `${path} failed`);
  return response.json();
}

async function throughActor(cluster, key, duration) {
  const { rate, calls, total } = await post(cluster, `/hot/${key}`, { callers, seconds: duration });
  assert.equal(total, calls, 'the total is not the number of calls');
  return rate;
}

/** The calls take turns, which is the best case: 64 that raced would mostly conflict. */
async function readAndWrite(bucket, key, duration) {
  await bucket.create(key, '0');
  const start = performance.now();
  let calls = 0;
  for (; performance.now() - start < duration * 1000; calls++) {
    const entry = await bucket.get(key);
    await bucket.update(key, String(Number(entry.string()) + 1), entry.revision);
  }
  return (calls * 1000) / (performance.now() - start);
}

async function measureHotKey(cluster, bucket) {
  await throughActor(cluster, 'warm-up', WARM_UP_SECONDS);
  await readAndWrite(bucket, 'warm-up', WARM_UP_SECONDS);
  const ratios = [];
  for (let round = 1; round <= rounds; round++) {
    const actor = await throughActor(cluster, `round-${round}`, seconds);
    const plain = await readAndWrite(bucket, `round-${round}`, seconds);
    ratios.push(actor / plain);
    console.log(`round ${round}: actor ${Math.round(actor)} calls/s, read and write ${Math.round(plain)} calls/s`);
  }
  console.log(`one hot key: ${median(ratios).toFixed(1)} times a read and write per call (target: ${TARGET_RATIO})`);
  return median(ratios) >= TARGET_RATIO;
}

async function measureMemory(cluster) {
  const samples = [];
  for (let from = 0; from < keys; from += KEYS_PER_REQUEST) {
    const to = Math.min(from + KEYS_PER_REQUEST, keys);
    const { rss, heapUsed } = await post(cluster, '/keys', { from, to, callers });
    samples.push(rss);
    console.log(`${to} keys: worker ${mebibytes(rss)} MiB, heap of its actor thread ${mebibytes(heapUsed)} MiB`);
  }
  const third = Math.ceil(samples.length / 3);
  const growth = Math.max(...samples.slice(-third)) / Math.max(...samples.slice(0, third));
  console.log(`memory: the last third peaks at ${growth.toFixed(2)} times the first (target: ${MAX_GROWTH} at most)`);
  return growth <= MAX_GROWTH;
}

console.log(`${callers} callers, Node.js ${process.version}, ${cpus().length} × ${cpus()[0].model}`);
const dataDir = mkdtempSync(join(tmpdir(), 'penstock-loadtest-'));
const broker = new Broker({ dataDir });
await broker.start();
const bus = new Bus('loadtest', { url: broker.url, connectTimeoutMs: 5000 });
let cluster;
try {
  await bus.start();
  cluster = await penstock({ app: 'apps/actors.mjs', flags: ['--nats', broker.url, '--workers', '1'] });
  const bucket = await new Kvm(bus.connection).create('baseline');
  const met = [await measureHotKey(cluster, bucket), await measureMemory(cluster)];
  if (met.includes(false)) process.exitCode = 1;
} finally {
  await cluster?.stop();
  await bus.stop();
  await broker.stop();
  rmSync(dataDir, { recursive: true });
}
