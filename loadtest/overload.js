// node loadtest/overload.js [--work 20] [--threads 1] [--seconds 10] [--factor 10]
import { Agent, get } from 'node:http';
import { cpus } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { penstock } from './servers.js';

const MIN_GOODPUT = 0.8;
const QUICK_MS = 500;
const SETTLING_MS = 1000;

const defaults = { work: '20', threads: '1', seconds: '10', factor: '10' };
const options = Object.fromEntries(Object.keys(defaults).map((name) => [name, { type: 'string' }]));
const given = { ...defaults, ...parseArgs({ options }).values };
const [work, threads, seconds, factor] = Object.values(given).map(Number);
const agent = new Agent({ keepAlive: true, maxFreeSockets: Infinity });

/** Its status is 0 if there was no answer. */
function ask(url, due) {
  return new Promise((resolve) => {
    const done = (status) => resolve({ status, latency: performance.now() - due, at: performance.now() });
    get(url, { agent }, (response) => response.resume().on('close', () => done(response.statusCode))).on('error', () =>
      done(0),
    );
  });
}

function percentile(answers, share) {
  const latencies = answers.map(({ latency }) => latency).sort((a, b) => a - b);
  return Math.round(latencies[Math.floor(latencies.length * share)] ?? 0);
}

/** Sends on schedule whatever the answers do, and counts latency from when each request was due. */
async function offer(url, rate) {
  const start = performance.now();
  const pending = [];
  for (let count = 0; count < rate * seconds; count++) {
    const due = start + (count * 1000) / rate;
    while (due > performance.now()) await sleep(1);
    pending.push(ask(url, due));
  }
  const answers = await Promise.all(pending);
  const [served, refused] = [200, 503].map((code) => answers.filter(({ status }) => status === code));
  return {
    'offered/s': Math.round(rate),
    'goodput/s': Math.round(served.filter(({ at }) => at <= start + seconds * 1000).length / seconds),
    '200 p50': percentile(served, 0.5),
    '200 p99': percentile(served, 0.99),
    '503s': refused.length,
    '503 p50': percentile(refused, 0.5),
    '503 p99': percentile(refused, 0.99),
    other: answers.length - served.length - refused.length,
  };
}

console.log(
  `${work} ms a request, ${threads} threads, Node.js ${process.version}, ${cpus().length} × ${cpus()[0].model}`,
);
const settings = { pools: { default: { threads } } };
const cluster = await penstock({ app: 'apps/mixed.mjs', flags: ['--workers', '1'], settings });
try {
  const url = `${cluster.url}/compute/${work}`;
  const capacity = (threads * 1000) / work;
  const before = await offer(url, capacity / 2);
  const peak = await offer(url, capacity);
  const overload = await offer(url, capacity * factor);
  await sleep(SETTLING_MS);
  const after = await offer(url, capacity / 2);
  console.table({ before, peak, overload, after });
  const targets = {
    'goodput stays within 20% of its peak': overload['goodput/s'] >= MIN_GOODPUT * peak['goodput/s'],
    'the excess gets quick 503s': overload['503s'] > 0 && overload['503 p50'] <= QUICK_MS && overload.other === 0,
    'latency recovers': after['503s'] === 0 && after['200 p50'] <= 2 * before['200 p50'],
  };
  for (const [target, met] of Object.entries(targets)) console.log(`${target}: ${met ? 'yes' : 'NO'}`);
  if (Object.values(targets).includes(false)) process.exitCode = 1;
} finally {
  agent.destroy();
  await cluster.stop();
}
