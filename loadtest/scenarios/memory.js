import assert from 'node:assert/strict';
import { once } from 'node:events';
import { request } from 'node:http';
import { json } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { atMost, Driver, HELLO, median } from '../measure.js';
import { penstock } from '../servers.js';
import { memoryByRole, usageOf } from '../usage.js';

export const title = 'Memory, at its peak';

const MAX_MB = 200;
const MAX_GROWTH = 1.2;
const SAMPLE_MS = 500;
const BODY_BYTES = 2 ** 30;
const CHUNK = Buffer.alloc(2 ** 16);
const settings = { limits: { maxBodySize: '2GiB' }, pools: { default: { timeout: '5m' } } };

async function watch({ pids }, work) {
  const samples = [usageOf(pids)];
  const timer = setInterval(() => samples.push(usageOf(pids)), SAMPLE_MS);
  const outcome = await work().finally(() => clearInterval(timer));
  samples.push(usageOf(pids));
  return { ...outcome, memory: memoryByRole(samples.flat()), samples: samples.map(memoryByRole) };
}

async function upload(driver) {
  const post = request(`${driver.server.url}/count`, { method: 'POST', agent: false });
  const [[response]] = await Promise.all([
    once(post, 'response'),
    pipeline(Array(BODY_BYTES / CHUNK.length).fill(CHUNK), post),
  ]);
  assert.deepEqual(await json(response), { bytes: BODY_BYTES });
  driver.answered++;
}

/** Of the role that grew most, from the first third of the samples to the last. */
function growth({ samples, memory }) {
  const third = Math.ceil(samples.length / 3);
  const level = (part, role) => median(part.map((sample) => sample[role] ?? memory[role]));
  return Math.max(
    ...Object.keys(memory).map((role) => level(samples.slice(-third), role) / level(samples.slice(0, third), role)),
  );
}

export async function run({ warmUp, soak }) {
  const driver = new Driver(await penstock({ app: 'apps/mixed.mjs', settings }));
  await driver.warmUp(HELLO, warmUp);
  const soaked = {
    name: `Penstock, ${soak} s of load`,
    ...(await watch(driver.server, () => driver.offer(HELLO, soak))),
  };
  if (soaked.failures > 0) soaked.error = `${soaked.failures} requests failed`;
  await driver.caughtUp();
  const streaming = watch(driver.server, () => upload(driver)).catch((error) => ({ error: error.message }));
  const rows = [soaked, { name: 'Penstock, a 1 GiB body', ...(await streaming) }];
  soaked.rows = await driver.stop();
  const targets = rows
    .filter(({ error }) => !error)
    .flatMap((row) => [
      atMost(`${row.name}: the largest process in MB`, Math.max(...Object.values(row.memory)), MAX_MB),
      atMost(`${row.name}: the last third, times the first`, growth(row), MAX_GROWTH),
    ]);
  return { rows, targets };
}
