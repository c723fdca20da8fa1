import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import https from 'node:https';
import net from 'node:net';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import test from 'ava';
import { launch, processesIn, query, site, startCluster } from '../support/cluster.js';
import { isAlive } from '../support/command.js';
import { tempFolder } from '../support/folder.js';
import { until } from '../support/wait.js';
import { marked, PROBE_APP, release } from './probe.js';

const EXAMPLE = fileURLToPath(new URL('../../deploy/example/penstock.yaml', import.meta.url));

async function occupiedPort(t) {
  const server = net.createServer((socket) => socket.destroy()).listen(0, '127.0.0.1');
  t.teardown(() => server.close());
  await once(server, 'listening');
  return String(server.address().port);
}

test.serial('the example application greets, and the request is a row', async (t) => {
  const cluster = await startCluster(t, { folder: tempFolder(t), args: ['--config', EXAMPLE] });
  t.regex(await (await cluster.fetch('/hello/Ada')).text(), /Ada/);
  t.is(await cluster.stop(), 0);
  t.deepEqual(cluster.rows('SELECT requestURI, status FROM access_event'), [{ requestURI: '/hello/Ada', status: 200 }]);
});

const STOPS = {
  SIGTERM: (cluster) => cluster.signal('SIGTERM'),
  'Ctrl-C, which every member gets too,': (cluster, members) => {
    for (const { pid } of [...members, cluster]) process.kill(pid, 'SIGINT');
  },
};
for (const [name, stop] of Object.entries(STOPS)) {
  test.serial(`${name} finishes the requests in progress, and every request served is a row`, async (t) => {
    const cluster = await startCluster(t, { app: PROBE_APP, args: ['--workers', '2'] });
    const { members } = await cluster.status();
    const slow = cluster.fetch('/wait/last');
    await marked(cluster, 'last.started');
    const served = [];
    const hammer = async () => {
      for (let response; (response = await cluster.fetch('/where').catch(() => undefined));) {
        served.push({ id: response.headers.get('x-request-id'), status: response.status });
        await response.arrayBuffer();
      }
    };
    const hammers = Array.from({ length: 8 }, hammer);
    await until(() => served.length > 300);
    stop(cluster, members);
    await Promise.all(hammers);
    release(cluster, 'last');
    served.push({ id: (await slow).headers.get('x-request-id'), status: (await slow).status });

    t.is(await cluster.exit, 0);
    t.deepEqual(new Set(served.map(({ status }) => status)), new Set([200]));
    const rows = cluster.rows('SELECT request_id, worker FROM access_event');
    t.deepEqual(rows.map((row) => row.request_id).sort(), served.map(({ id }) => id).sort());
    t.is(new Set(rows.map((row) => row.worker)).size, 2);
    t.false(members.some(({ pid }) => isAlive(pid)));
    t.deepEqual(processesIn(cluster.folder), []);
  });
}

test.serial('on SIGHUP, a request that outlasts the drain is cut off with 503, and is a row', async (t) => {
  const cluster = await startCluster(t, { app: PROBE_APP, args: ['--drain-timeout', '0'] });
  const endless = cluster.fetch('/wait/endless');
  await marked(cluster, 'endless.started');
  cluster.signal('SIGHUP');
  t.is(await cluster.exit, 0);
  t.is((await endless).status, 503);
  t.deepEqual(query(join(cluster.folder, '.penstock/logs.db'), 'SELECT status FROM access_event'), [{ status: 503 }]);
});

test.serial('members that die are started again, on the same ports', async (t) => {
  const cluster = await startCluster(t, { app: PROBE_APP });
  const before = (await cluster.status()).members;
  for (const { pid } of before) process.kill(pid, 'SIGKILL');
  await until(async () => {
    const { members = [] } = await cluster.status().catch(() => ({}));
    const fresh = members.filter(({ pid, state }) => state === 'STARTED' && before.every((old) => old.pid !== pid));
    return fresh.length === 4;
  });
  await until(async () => (await cluster.fetch('/where')).ok);
  t.is(await cluster.stop(), 0);
  t.is(cluster.rows('SELECT * FROM access_event WHERE status = 200').length, 1);
});

test.serial('killing the command leaves no member and no broker', async (t) => {
  const cluster = await startCluster(t, { app: PROBE_APP });
  t.true(processesIn(cluster.folder).some((line) => line.includes('nats-server')));
  cluster.signal('SIGKILL');
  t.is(await cluster.exit, null);
  await until(() => processesIn(cluster.folder).length === 0);
});

test.serial('HTTPS is served with a certificate and its key', async (t) => {
  const folder = site(t, { app: PROBE_APP });
  const request = 'req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out cert.pem -subj /CN=localhost';
  execFileSync('openssl', request.split(' '), { cwd: folder, stdio: 'ignore' });
  const cluster = await startCluster(t, { folder, args: ['--tls-cert', 'cert.pem', '--tls-key', 'key.pem'] });
  const trust = { ca: readFileSync(join(folder, 'cert.pem')), servername: 'localhost' };
  const [response] = await once(https.get(`${cluster.url}/scheme`, trust), 'response');
  t.deepEqual(await json(response), { scheme: 'https', secure: true });
});

const withHandler = (handler) =>
  `import { defineApp } from 'penstock';
   export default defineApp({ endpoints: [], lifecycle: (phases) => phases.on('CONFIG', ${handler}) });`;

const FAILURES = {
  'a port in use': [
    async (t) => ({ args: ['--port', await occupiedPort(t)] }),
    /127.0.0.1:\d+: the port is already in use/,
  ],
  'an admin port in use': [async (t) => ({ args: ['--admin-port', await occupiedPort(t)] }), /already in use/],
  'an open admin address without a token': [() => ({ args: ['--admin-host', '0.0.0.0'] }), /needs a token/],
  'no broker at --nats': [
    async (t) => ({ args: ['--nats', `nats://me:secret@127.0.0.1:${await occupiedPort(t)}`] }),
    /^(?!.*secret).*cannot connect to NATS at 127.0.0.1:\d+/,
  ],
  'a missing nats-server': [() => ({ env: { PENSTOCK_NATS_SERVER: '/no/such/nats-server' } }), /no\/such\/nats-server/],
  'a missing certificate': [
    () => ({ args: ['--tls-cert', 'a.pem', '--tls-key', 'b.pem'] }),
    /--tls-cert does not exist/,
  ],
  'a mistake in penstock.yaml': [() => ({ config: { pols: {} } }), /penstock.yaml:8: .*pols.*pools/],
  'a broken application module': [() => ({ app: 'export default {{' }), /failed in LOAD.*app.mjs/],
  'a failing handler': [
    () => ({ app: withHandler("() => { throw new Error('no database'); }"), args: ['--workers', '2'] }),
    /worker-\w+ failed in CONFIG \(on\): no database/,
  ],
  'a hanging handler': [
    () => ({ app: withHandler('() => new Promise(() => {})'), config: { phaseTimeout: '4s' } }),
    /worker-\w+ failed in CONFIG \(on\): a handler has not finished after 4 s/,
  ],
};

for (const [what, [arrange, message]] of Object.entries(FAILURES)) {
  test.serial(`${what} ends start-up with one message, and leaves no process`, async (t) => {
    const options = { app: PROBE_APP, ...(await arrange(t)) };
    const folder = site(t, options);
    const run = launch(t, folder, options);
    t.is(await run.exit, 1);
    t.regex(run.output, message);
    // A slow machine adds a warning.
    const lines = run.output.trim().split('\n');
    t.is(lines.filter((line) => !line.includes(' is still in ')).length, 1, run.output);
    t.deepEqual(processesIn(folder), []);
  });
}
