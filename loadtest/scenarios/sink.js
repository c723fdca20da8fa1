// The sink is paused while the ingress runs at its peak, and then works through the backlog alone.
import { atLeast, Driver, HELLO, median } from '../measure.js';
import { postgres } from '../postgres.js';
import { Missing } from '../processes.js';
import { penstock } from '../servers.js';
import { usageOf } from '../usage.js';

export const title = 'The sink alone, in rows a second';

async function drainBacklog(driver, seconds) {
  const { pid } = usageOf(driver.server.pids).find(({ role }) => role === 'log-sink');
  const answeredBefore = driver.answered;
  process.kill(pid, 'SIGSTOP');
  const { rate: ingress } = await driver.offer(HELLO, seconds).finally(() => process.kill(pid, 'SIGCONT'));
  const start = performance.now();
  await driver.caughtUp(40);
  return { ingress, sink: ((driver.answered - answeredBefore) * 1000) / (performance.now() - start) };
}

async function measure(cluster, { seconds, warmUp, rounds }) {
  const driver = new Driver(await penstock(cluster));
  await driver.warmUp(HELLO, warmUp);
  const runs = [];
  while (runs.length < rounds) runs.push(await drainBacklog(driver, seconds));
  const peak = Math.max(...runs.map(({ ingress }) => ingress));
  return { runs, peak, rate: median(runs.map(({ sink }) => sink)), rows: await driver.stop() };
}

async function measurePostgres(options) {
  const { url, ask, stop } = await postgres();
  const logging = { appenders: { db: { type: 'database', url } }, access: ['db'], root: { appenders: ['db'] } };
  return measure({ settings: { logging }, ask }, options).finally(stop);
}

export async function run(options) {
  const fault = (error) => ({ [error instanceof Missing ? 'skipped' : 'error']: error.message });
  const rows = [
    { name: 'Penstock, SQLite', ...(await measure({}, options).catch(fault)) },
    { name: 'Penstock, PostgreSQL', ...(await measurePostgres(options).catch(fault)) },
  ];
  return {
    rows,
    targets: rows.map(({ name, rate, peak }) => atLeast(`${name}, times the ingress's peak`, rate / peak, 3)),
  };
}
