import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { findBinary } from '#services/cli/broker/binary.js';
import { tempFolder } from './folder.js';
import { until } from './wait.js';

/** Ports that were free a moment ago, for what must know its address before it starts. */
export async function freePorts(count) {
  const servers = Array.from({ length: count }, () => createServer().listen(0, '127.0.0.1'));
  await Promise.all(servers.map((server) => once(server, 'listening')));
  const ports = servers.map((server) => server.address().port);
  await Promise.all(servers.map((server) => once(server.close(), 'close')));
  return ports;
}

/** A nats-server as an operator would run it, not yet started. It keeps its port and its store from start to start. */
export async function natsServer(t, { config = '', port = -1, jetstream = true } = {}) {
  const binary = await findBinary(process.env, () => undefined);
  let child, ended;
  // Before the folder's own teardown, in whichever order they run.
  t.teardown(() => server.kill());
  const folder = tempFolder(t);
  t.teardown(() => server.kill());
  const server = {
    store: join(folder, 'jetstream'),
    get url() {
      return `nats://127.0.0.1:${port}`;
    },
    signal: (name) => child.kill(name),
    kill: () => (child?.kill('SIGKILL'), ended),
    async start() {
      const store = jetstream ? 'jetstream { store_dir: "." }' : '';
      writeFileSync(join(folder, 'nats.conf'), `listen: "127.0.0.1:${port}"\n${store}\n${config}\n`);
      child = spawn(binary, ['--config', 'nats.conf'], { cwd: folder });
      ended = once(child, 'close');
      let output = '';
      child.stderr.on('data', (text) => (output += text));
      await until(() => output.includes('Server is ready') || child.exitCode !== null, 'nats-server to start');
      if (child.exitCode !== null) throw new Error(output);
      port = Number(/client connections on \S+:(\d+)/.exec(output)[1]);
      return server;
    },
  };
  return server;
}

/** Three nodes, by name, not yet started. */
export async function natsCluster(t) {
  const ports = await freePorts(6);
  const routes = ports.slice(3).map((port) => `"nats://127.0.0.1:${port}"`);
  const nodes = {};
  for (const [at, name] of ['a', 'b', 'c'].entries()) {
    const cluster = `cluster { name: test, listen: "127.0.0.1:${ports[3 + at]}", routes: [${routes}] }`;
    nodes[name] = await natsServer(t, { port: ports[at], config: `server_name: ${name}\n${cluster}` });
  }
  return nodes;
}
