import { rmSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { classify, isFailure } from './classify.js';
import { Cluster } from './cluster.js';
import { Breach, FAULTS } from './faults.js';
import { planFaults } from './plan.js';
import { eventually, inSeconds, stopwatch } from './time.js';
import { ACTOR_KEYS, Traffic } from './traffic.js';

const HEALING_MS = 60_000;

/** One whole run. The cluster's folder is kept, with its log and `evidence.json`, unless the run has passed. */
export async function runChaos({ seed, faults: count, seconds, rate, only = Object.keys(FAULTS), onFault = () => {} }) {
  const cluster = new Cluster();
  try {
    await cluster.start();
    const now = stopwatch();
    const traffic = new Traffic(cluster.url, now);
    const plan = planFaults({ seed, faults: count, seconds, names: only });
    traffic.start(rate);
    const [outcomes] = await Promise.all([injectAll(plan, { cluster, traffic, now, onFault }), sleep(seconds * 1000)]);
    await traffic.stop();

    const breaches = outcomes.filter(({ error }) => error instanceof Breach).map(describe);
    const missed = outcomes.filter(({ error }) => error && !(error instanceof Breach)).map(describe);
    const writes = await heal(cluster, traffic).catch((error) => void breaches.push(error.message));
    const code = await cluster.stop();
    if (code !== 0) breaches.push(`penstock start ended with the code ${code}`);

    const evidence = { requests: traffic.requests, runs: cluster.runs(), rows: cluster.rows(), faults: outcomes };
    // Actors that could not be read are a breach already, and say nothing about single writes.
    const findings = classify({ ...evidence, writes: writes ?? [] }).filter(
      ({ subject }) => writes || subject !== 'actor write',
    );
    const passed = breaches.length === 0 && !findings.some(isFailure);
    if (passed) rmSync(cluster.folder, { recursive: true });
    else cluster.write('evidence.json', JSON.stringify({ ...evidence, writes }));
    return { seed, passed, findings, faults: outcomes, missed, breaches, folder: cluster.folder };
  } finally {
    cluster.kill();
  }
}

function injectAll(plan, { cluster, traffic, now, onFault }) {
  const lastAt = new Map();
  async function injectAfter(previous, planned) {
    await Promise.all([previous, sleep(planned.dueAt)]);
    const { inject, harmless = false } = FAULTS[planned.name];
    const outcome = { name: planned.name, harmless, beganAt: now() };
    const begin = () => (outcome.beganAt = now());
    await inject({ ...planned, cluster, traffic, begin }).catch((error) => (outcome.error = error));
    outcome.endedAt = now();
    onFault(describe(outcome));
    return outcome;
  }
  return Promise.all(
    plan.map((planned) => {
      const { target } = FAULTS[planned.name];
      lastAt.set(target, injectAfter(lastAt.get(target), planned));
      return lastAt.get(target);
    }),
  );
}

function describe({ name, beganAt, endedAt, error }) {
  return `${name} from ${inSeconds(beganAt)} to ${inSeconds(endedAt)}${error ? `: ${error.message}` : ''}`;
}

/** Waits for the cluster to recover unaided, and gives the numbers that its actors hold. */
async function heal(cluster, traffic) {
  async function expect(what, attempt) {
    const result = await eventually(HEALING_MS, attempt);
    if (!result) throw new Error(`${inSeconds(HEALING_MS)} after the last fault, ${what}`);
    return result;
  }
  await expect('a member is missing', () => cluster.isWhole());
  const last = await expect('requests still fail', async () => {
    const request = await traffic.send('POST', 'increment');
    return request.status === 200 && request;
  });
  await expect('the sink writes no rows', () => cluster.rows().some(({ number }) => number === last.number));
  const writes = [];
  for (let key = 0; key < ACTOR_KEYS; key++) {
    const numbers = await expect('an actor cannot be read', async () => {
      const response = await fetch(`${cluster.url}/tallies/${key}`, { signal: AbortSignal.timeout(10_000) });
      return response.ok && response.json();
    });
    writes.push(...numbers);
  }
  return writes;
}
