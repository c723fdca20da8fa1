import { execFile, execFileSync, spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';

const FOLDER = fileURLToPath(new URL('.', import.meta.url));

export const generatorName = spawnSync('wrk', ['--version']).error ? 'autocannon' : 'wrk';

/** Offers load, and gives `{ requests, failures, seconds, p50, p99 }`, with latencies in milliseconds. */
export const generate = generatorName === 'wrk' ? withWrk : withAutocannon;

async function withWrk(url, { connections, seconds }) {
  const args = ['-t1', `-c${connections}`, `-d${seconds}s`, '--script', `${FOLDER}report.lua`, url];
  const { stdout } = await promisify(execFile)('wrk', args);
  return JSON.parse(stdout.slice(stdout.indexOf('{')));
}

async function withAutocannon(url, { connections, seconds }) {
  if (!existsSync(`${FOLDER}node_modules`)) execFileSync('npm', ['ci'], { cwd: FOLDER, stdio: 'inherit' });
  const { default: autocannon } = await import('autocannon');
  const { requests, latency, errors, non2xx, duration } = await autocannon({ url, connections, duration: seconds });
  return { requests: requests.total, failures: errors + non2xx, seconds: duration, p50: latency.p50, p99: latency.p99 };
}
