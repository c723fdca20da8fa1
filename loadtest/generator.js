import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { here, run } from './processes.js';

const TIMEOUT_SECONDS = 20;

export const generatorName = spawnSync('wrk', ['--version']).error ? 'autocannon' : 'wrk';

/**
 * Offers load, and gives `{ requests, failures, seconds, p50, p99 }`, with latencies in milliseconds.
 * With `bodySize` it posts that many bytes.
 */
export const generate = generatorName === 'wrk' ? withWrk : withAutocannon;

async function withWrk(url, { connections, seconds, headers = {}, bodySize = 0 }) {
  const load = ['-t1', `-c${connections}`, `-d${seconds}s`, '--timeout', `${TIMEOUT_SECONDS}s`];
  const lines = Object.entries(headers).flatMap(([name, value]) => ['-H', `${name}: ${value}`]);
  const output = await run('wrk', [...load, ...lines, '--script', here('report.lua'), url, String(bodySize)]);
  return JSON.parse(output.slice(output.indexOf('{')));
}

async function withAutocannon(url, { connections, seconds, headers, bodySize }) {
  if (!existsSync(here('node_modules'))) await run('npm', ['ci'], { cwd: here('.') });
  const { default: autocannon } = await import('autocannon');
  const post = bodySize ? { method: 'POST', body: 'x'.repeat(bodySize) } : {};
  const options = { url, connections, headers, duration: seconds, timeout: TIMEOUT_SECONDS, ...post };
  const { requests, latency, errors, non2xx, duration } = await autocannon(options);
  return { requests: requests.total, failures: errors + non2xx, seconds: duration, p50: latency.p50, p99: latency.p99 };
}
