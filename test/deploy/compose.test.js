import { once } from 'node:events';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import ava from 'ava';
import pg from 'pg';
import { blocksOf, isComposeFile } from '../docs/pages.js';
import { findProgram, PASSWORD } from '../support/database-server.js';
import { tempFolder } from '../support/folder.js';
import { hasPostgres, startPostgres } from '../support/postgres.js';
import { until } from '../support/wait.js';
import { composeProject, publishedBy, readServices } from './compose-project.js';

const BASE = ['docker-compose.yml'];
const REPLICATED = [...BASE, 'docker-compose.ha.yml'];
const SECRETS = { POSTGRES_PASSWORD: PASSWORD, NATS_PASSWORD: 'n@ts/pass#1', PENSTOCK_ADMIN_TOKEN: 'let-me-in' };

const canRun = process.env.CI === 'true' || (hasPostgres && findProgram('docker-compose') && findProgram('wget'));
const test = canRun
  ? ava.serial
  : (title, body) => ava.serial.skip(`${title} (needs docker-compose, wget and PostgreSQL)`, body);

test('the files need no variables, pin every image, and publish only the ingress beyond loopback', async (t) => {
  const services = await readServices(t, REPLICATED);
  const published = {};
  for (const [name, service] of Object.entries(services)) {
    if (!service.build) t.regex(service.image, /:\d+\.\d+/, name);
    t.truthy(service.healthcheck.test && service.stop_grace_period && service.restart, name);
    for (const port of publishedBy(service)) published[`${port.address}:${port.published}`] = name;
  }
  t.deepEqual(published, {
    '0.0.0.0:8080': 'ingress',
    '127.0.0.1:9090': 'coordinator',
    '127.0.0.1:9091': 'coordinator-2',
    '127.0.0.1:16686': 'jaeger',
  });
  const alike = (name) => ({ ...services[name], ports: null, depends_on: null });
  t.deepEqual(alike('coordinator-2'), alike('coordinator'));
});

test("the docs' own compose file adds to a worker's environment", async (t) => {
  const folder = tempFolder(t, { 'own.yml': blocksOf('yaml').find(isComposeFile).code });
  const { worker } = await readServices(t, [...BASE, join(folder, 'own.yml')], { PAYMENT_KEY: 'key' });
  t.like(worker.environment, { PAYMENT_KEY: 'key', PENSTOCK_NATS: 'nats://nats:4222' });
});

test('workers scale from 1 to 3 and back under load: no request fails, and each is a row', async (t) => {
  const { start, urlOf, database, exported } = await prepare(t, BASE);
  const nats = await start('nats').healthy();
  const [ingress, worker, sink] = ['ingress', 'worker', 'log-sink'].map((name) => start(name));
  t.false(await worker.isHealthy(), 'there is no coordinator yet');
  const coordinator = start('coordinator');
  for (const member of [coordinator, sink, worker, ingress]) await member.healthy();

  const load = startLoad(t, urlOf('ingress'));
  const added = [start('worker', 2), start('worker', 3)];
  for (const member of added) await member.healthy();
  const servedBy = async () => (await database.query('SELECT DISTINCT worker FROM access_event')).rowCount;
  await until(async () => (await servedBy()) === 3 || sleep(100, false), 'rows from three workers');
  t.deepEqual(await Promise.all(added.map((member) => member.stop())), [0, 0]);
  await load.more(50);
  const { paths, failures } = await load.stop();
  t.deepEqual(failures, []);

  t.is((await fetch(`${urlOf('coordinator')}/api/status`)).status, 401);
  t.like((await ask(urlOf('coordinator'), '/api/logs?path=/orders&limit=1')).events, [{ status: 201 }]);

  for (const member of [ingress, worker, sink, coordinator]) t.is(await member.stop(), 0);
  await nats.stop();
  const { rows } = await database.query('SELECT requestURI AS path FROM access_event');
  t.deepEqual(rows.map(({ path }) => path).sort(), paths.sort());
  t.deepEqual([...exported], ['/v1/traces']);
});

test('with the override, actors keep their state when a NATS node and the leading coordinator die', async (t) => {
  const { start, urlOf } = await prepare(t, REPLICATED);
  const nodes = await Promise.all(['nats', 'nats-2', 'nats-3'].map((name) => start(name).healthy()));
  const members = ['coordinator', 'log-sink', 'worker', 'ingress'].map((name) => start(name));
  for (const member of members) await member.healthy();
  const standby = await start('coordinator-2').healthy();
  const order = { method: 'POST', body: new URLSearchParams({ item: 'tea', quantity: 2 }) };
  t.is((await fetch(`${urlOf('ingress')}/orders`, order)).status, 201);

  await Promise.all([nodes[0].kill(), members[0].kill()]);
  const standbyLeads = async () => {
    const status = await ask(urlOf('coordinator-2'), '/api/status');
    return status.members.find(({ id }) => id === status.leader)?.pid === standby.pid || sleep(100, false);
  };
  await until(standbyLeads, 'the standby to lead', { timeout: 60_000 });
  const stock = await until(async () => {
    const response = await fetch(`${urlOf('ingress')}/stock/tea`);
    const body = await response.json();
    return response.ok && body;
  });
  t.deepEqual(stock, { available: 98 });
});

/** A project whose `postgres` is the installed server, and whose `jaeger` only notes the paths that it is sent. */
async function prepare(t, files) {
  const [services, url] = await Promise.all([readServices(t, files, SECRETS), startPostgres(t)]);
  const { POSTGRES_DB } = services.postgres.environment;
  const first = await connect(t, url);
  await first.query(`CREATE DATABASE ${POSTGRES_DB}`);
  const database = await connect(t, new URL(POSTGRES_DB, url).href);

  const exported = new Set();
  const jaeger = createServer((request, response) => {
    exported.add(request.url);
    request.resume().on('end', () => response.end());
  });
  t.teardown(() => jaeger.close().closeAllConnections());
  await once(jaeger.listen(0, '127.0.0.1'), 'listening');

  const outside = { 'postgres:5432': new URL(url).port, 'jaeger:4318': jaeger.address().port };
  return { ...(await composeProject(t, services, outside)), database, exported };
}

async function connect(t, connectionString) {
  const client = new pg.Client({ connectionString });
  await client.connect();
  t.teardown(() => client.end());
  return client;
}

async function ask(admin, path) {
  const response = await fetch(admin + path, { headers: { Authorization: `Bearer ${SECRETS.PENSTOCK_ADMIN_TOKEN}` } });
  return response.json();
}

/** Eight clients. Half of them POST, which the ingress may not repeat once a worker has had it. */
function startLoad(t, url) {
  const paths = [];
  const failures = [];
  let running = true;
  async function client(posts) {
    while (running) {
      const path = posts ? '/orders' : `/hello/${paths.length}`;
      const init = posts ? { method: 'POST', body: new URLSearchParams({ item: paths.length }) } : {};
      paths.push(path);
      try {
        const response = await fetch(url + path, init);
        const body = await response.text();
        if (!response.ok) failures.push(`${path}: ${response.status} ${body}`);
      } catch (error) {
        failures.push(`${path}: ${error.cause ?? error}`);
      }
      // The workers that are starting need some of the machine.
      await sleep(10);
    }
  }
  const clients = Array.from({ length: 8 }, (_, at) => client(at % 2 === 0));
  async function stop() {
    running = false;
    await Promise.all(clients);
    return { paths, failures };
  }
  t.teardown(stop);
  return { stop, more: (count, goal = paths.length + count) => until(() => paths.length >= goal) };
}
