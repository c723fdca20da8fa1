import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { parse } from 'yaml';
import { findBinary } from '#services/cli/broker/binary.js';
import { duration } from '#shared/config/units.js';
import { run } from '../support/database-server.js';
import { tempFolder } from '../support/folder.js';
import { freePorts } from '../support/nats.js';
import { until } from '../support/wait.js';
import { copy, readStages, REPOSITORY } from './dockerfile.js';

const PROBE_PAUSE_MS = 250;

/** The services of these files, as `docker-compose config` validates, merges and fills them in. */
export async function readServices(t, files, variables = {}) {
  // Not the developer's own deploy/.env.
  const noVariables = join(tempFolder(t, { '.env': '' }), '.env');
  const args = [
    '--env-file',
    noVariables,
    ...files.flatMap((file) => ['-f', resolve(REPOSITORY, 'deploy', file)]),
    'config',
  ];
  const env = { PATH: process.env.PATH, ...variables };
  const { stdout, stderr } = await run('docker-compose', args, { cwd: REPOSITORY, env });
  if (stderr) throw new Error(stderr);
  return parse(stdout).services;
}

/**
 * Runs services as processes, with their own command, environment and health check. Only host names, ports and paths
 * are mapped. `outside` has the loopback port of each `service:port` that the test provides itself.
 */
export async function composeProject(t, services, outside) {
  const containers = [];
  t.teardown(() => Promise.all(containers.map((container) => container.kill())));
  const folder = tempFolder(t);
  fillApplicationFolder(folder);
  const natsServer = await findBinary(process.env, () => undefined);
  const spare = await freePorts(32);
  const ports = { ...outside };
  const portOf = (host, port) => (ports[`${host}:${port}`] ??= spare.pop());

  function mapped(text, host) {
    const address = (_, name, port) => `127.0.0.1:${portOf(name in services ? name : host, port)}`;
    return String(text)
      .replace(/(?<=\/\/|@)([\w.-]+):(\d{4})\b/g, address)
      .replace(/(?<=^|port=)\d{4}$/, (port) => portOf(host, port))
      .replace('0.0.0.0', '127.0.0.1')
      .replace(/(?<=^|=)\/(app|data)\b/, (_, path) => join(folder, path, path === 'data' ? host : ''));
  }

  function start(name, replica = 1) {
    const { build, command, environment = {}, healthcheck, stop_grace_period: grace } = services[name];
    const host = replica === 1 ? name : `${name}.${replica}`;
    const map = (text) => mapped(text, host);
    const env = Object.fromEntries(Object.entries(environment).map(([key, value]) => [key, map(value)]));
    const options = { cwd: map('/app'), env: { PATH: process.env.PATH, ...env } };
    const [program, ...args] = build ? [process.execPath, join(REPOSITORY, 'bin/penstock.js')] : [natsServer];
    const child = spawn(program, [...args, ...command.map(map)], options);
    const exit = once(child, 'close').then(([code, signal]) => code ?? signal);
    const [, probe, ...probeArgs] = healthcheck.test.map(map);
    let output = '';
    for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (output += text));

    const container = {
      pid: child.pid,
      isHealthy: () =>
        run(probe, probeArgs, options).then(
          () => true,
          () => false,
        ),
      async healthy() {
        const passes = async () => {
          if (child.exitCode !== null) throw new Error(`${host} has exited:\n${output}`);
          return (await container.isHealthy()) || sleep(PROBE_PAUSE_MS, false);
        };
        await until(passes, `${host} to be healthy`, { timeout: 90_000 });
        return container;
      },
      kill: () => (child.kill('SIGKILL'), exit),
      /** As Docker stops one. Gives the exit code, or SIGKILL if the grace period was too short. */
      stop() {
        child.kill('SIGTERM');
        const timer = setTimeout(container.kill, duration.parse(grace));
        return exit.finally(() => clearTimeout(timer));
      },
    };
    containers.push(container);
    return container;
  }

  /** Where the host reaches the port that a service publishes. */
  const urlOf = (name) => `http://127.0.0.1:${portOf(name, publishedBy(services[name])[0].target)}`;
  return { start, urlOf };
}

/** `docker-compose config` writes a port as text if it has an address, and otherwise as a mapping. */
export function publishedBy({ ports = [] }) {
  return ports.map((port) => {
    if (typeof port !== 'string') return { address: '0.0.0.0', published: port.published, target: port.target };
    const [address, published, target] = port.split(':');
    return { address, published: parseInt(published), target: parseInt(target) };
  });
}

function fillApplicationFolder(root) {
  for (const [instruction, text] of [...readStages().values()].at(-1)) {
    const [source, target] = text.split(' ');
    if (instruction === 'COPY' && target.startsWith('/app')) copy(join(REPOSITORY, source), join(root, target));
  }
}
