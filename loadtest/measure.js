import assert from 'node:assert/strict';
import { generate } from './generator.js';
import { Missing, until } from './processes.js';
import { cpuByRole, memoryByRole, usageOf } from './usage.js';

export const HELLO = { path: '/hello/world', answer: { hello: 'world' }, connections: 64 };

export const median = (numbers) => numbers.toSorted((a, b) => a - b)[Math.floor(numbers.length / 2)];

/** Offers loads to one server, and keeps count of the rows that it owes. */
export class Driver {
  answered = 0;
  /** The generator does not count the answers that were on their way when it stopped. */
  #uncounted = 0;

  constructor(server) {
    this.server = server;
  }

  async check({ path, answer, headers, bodySize }) {
    const post = bodySize ? { method: 'POST', body: Buffer.alloc(bodySize, 'x') } : {};
    const options = { headers: { ...headers, connection: 'close' }, signal: AbortSignal.timeout(30_000), ...post };
    const response = await fetch(this.server.url + path, options);
    assert.equal(response.status, 200, `${path} answered ${response.status}`);
    assert.deepEqual(await response.json(), answer);
    this.answered++;
  }

  async offer(load, seconds) {
    const offers = [load, load.beside].filter(Boolean);
    const runs = await Promise.all(offers.map((one) => generate(this.server.url + one.path, { ...one, seconds })));
    for (const [index, { requests, failures }] of runs.entries()) {
      this.answered += requests - failures;
      this.#uncounted += offers[index].connections + failures;
    }
    for (const one of offers) await this.check(one);
    assert.ok(runs[0].requests > 0, 'no request was answered');
    const failures = runs.reduce((sum, run) => sum + run.failures, 0);
    return { ...runs[0], failures, rate: (runs[0].requests - runs[0].failures) / runs[0].seconds };
  }

  /** So that the log's cost is counted, and falls in nobody else's turn. */
  async caughtUp(intervalMs = 100) {
    if (!this.server.stored) return;
    await until(async () => (await this.server.stored()) >= this.answered, 'the rows', intervalMs);
  }

  async warmUp(load, seconds) {
    await this.check(load);
    if (seconds > 0) await this.offer(load, seconds * (this.server.warmUpFactor ?? 1));
    await this.caughtUp();
  }

  async measure(load, seconds) {
    const before = usageOf(this.server.pids);
    const { rate, p50, p99, requests, failures } = await this.offer(load, seconds);
    await this.caughtUp();
    const after = usageOf(this.server.pids);
    const cpuRoles = cpuByRole(before, after, requests);
    const cpu = Object.values(cpuRoles).reduce((sum, spent) => sum + spent, 0);
    return { rate, p50, p99, failures, cpu, cpuRoles, memory: memoryByRole(after) };
  }

  /** Gives the number of rows stored, if the server stores any. */
  async stop() {
    const { rows } = (await this.server.stop()) ?? {};
    const complete = rows === undefined || (rows >= this.answered && rows <= this.answered + this.#uncounted);
    assert.ok(complete, `${rows} rows for ${this.answered} answers`);
    return rows;
  }
}

function medians(runs) {
  const of = (values) => (typeof values[0] === 'object' ? medians(values) : median(values));
  return Object.fromEntries(Object.keys(runs[0]).map((key) => [key, of(runs.map((run) => run[key] ?? 0))]));
}

/**
 * Measures entries `{ name, start, load, peer }` in interleaved rounds, and gives a row for each.
 * Those with the same `start` share a server. One that fails leaves the others running.
 */
export async function compare(entries, { seconds, warmUp, rounds, peers }) {
  const drivers = new Map();
  const rows = entries.map(({ name, peer }) => {
    const unwanted = peer && peers.length > 0 && !peers.includes(peer);
    return { name, runs: [], skipped: unwanted ? 'not asked for' : undefined };
  });
  async function inTurn(step) {
    for (const [index, row] of rows.entries()) {
      if (row.skipped || row.error) continue;
      try {
        await step({ load: HELLO, ...entries[index] }, row);
      } catch (error) {
        row[error instanceof Missing ? 'skipped' : 'error'] = error.message;
      }
    }
  }
  await inTurn(async ({ start, load }) => {
    if (!drivers.has(start)) drivers.set(start, new Driver(await start()));
    await drivers.get(start).warmUp(load, warmUp);
  });
  for (let round = 0; round < rounds; round++) {
    await inTurn(async ({ start, load }, row) => row.runs.push(await drivers.get(start).measure(load, seconds)));
  }
  await inTurn(async ({ start }, row) => {
    const failures = row.runs.reduce((sum, run) => sum + run.failures, 0);
    Object.assign(row, medians(row.runs), { failures, rows: await drivers.get(start).stop() });
    assert.equal(failures, 0, `${failures} requests failed`);
  });
  return rows;
}

/** NaN, which is not judged, unless both rows were measured without a fault. */
export const ratio = (row, other, key) => (row.error || other.error ? NaN : row[key] / other[key]);

const target = (what, value, goal, met) => ({
  what,
  value,
  goal,
  verdict: Number.isFinite(value) ? (met ? 'met' : 'missed') : 'not measured',
});
export const atLeast = (what, value, limit) => target(what, value, `at least ${limit}`, value >= limit);
export const atMost = (what, value, limit) => target(what, value, `at most ${limit}`, value <= limit);
export const below = (what, value, limit) => target(what, value, `below ${limit}`, value < limit);
