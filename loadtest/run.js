// npm run loadtest -- [--connections 64] [--seconds 10] [--rounds 3]
import assert from 'node:assert/strict';
import { cpus } from 'node:os';
import { parseArgs } from 'node:util';
import { generate, generatorName } from './generator.js';
import { bareHttp, penstock } from './servers.js';

const WARM_UP_SECONDS = 4;
const SERVERS = { 'bare node:http': bareHttp, penstock };

const number = (value) => ({ type: 'string', default: String(value) });
const { values } = parseArgs({ options: { connections: number(64), seconds: number(10), rounds: number(3) } });
const [connections, seconds, rounds] = [values.connections, values.seconds, values.rounds].map(Number);

async function measure(startServer) {
  const server = await startServer();
  const url = `${server.url}/hello/world`;
  assert.deepEqual(await (await fetch(url)).json(), { hello: 'world' });
  const warmUp = await generate(url, { connections, seconds: WARM_UP_SECONDS });
  const run = await generate(url, { connections, seconds });
  const { rows } = await server.stop();
  const answered = 1 + warmUp.requests + run.requests;
  assert.equal(warmUp.failures + run.failures, 0, 'some requests failed');
  // The generator does not count the answers that were on their way when it stopped.
  if (rows !== undefined)
    assert.ok(rows >= answered && rows <= answered + 2 * connections, `${rows} rows for ${answered} answers`);
  return { ...run, rate: run.requests / run.seconds, rows };
}

const median = (runs, key) => runs.map((run) => run[key]).sort((a, b) => a - b)[Math.floor(runs.length / 2)];

console.log(`${generatorName}, ${connections} connections, ${rounds} rounds of ${seconds} s`);
console.log(`Node.js ${process.version}, ${cpus().length} × ${cpus()[0].model}`);
const results = new Map(Object.keys(SERVERS).map((name) => [name, []]));
for (let round = 1; round <= rounds; round++) {
  for (const [name, startServer] of Object.entries(SERVERS)) {
    const run = await measure(startServer);
    results.get(name).push(run);
    console.log(`round ${round}: ${name}: ${Math.round(run.rate)} requests/s${run.rows ? `, ${run.rows} rows` : ''}`);
  }
}

const ceiling = median(results.get('bare node:http'), 'rate');
const summary = (runs) => ({
  'requests/s': Math.round(median(runs, 'rate')),
  'of bare': Number((median(runs, 'rate') / ceiling).toFixed(2)),
  'p50 ms': median(runs, 'p50'),
  'p99 ms': median(runs, 'p99'),
});
console.table(Object.fromEntries([...results].map(([name, runs]) => [name, summary(runs)])));
