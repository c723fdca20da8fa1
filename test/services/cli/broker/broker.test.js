import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, existsSync, readFileSync, statSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { Kvm } from '@nats-io/kv';
import { connect } from '@nats-io/transport-node';
import test from 'ava';
import { Broker } from '#services/cli/broker/broker.js';
import { parseNatsUrl } from '#shared/cluster/nats-url.js';
import { startBroker } from '../../../support/broker.js';
import { tempFolder } from '../../../support/folder.js';
import { until } from '../../../support/wait.js';

function make(t, dataDir, env) {
  const broker = new Broker({ dataDir, env });
  t.teardown(() => broker.stop());
  return broker;
}

async function withBucket(url, use) {
  const connection = await connect({ ...parseNatsUrl(url), reconnect: false });
  try {
    return await use(await new Kvm(connection).create('test'));
  } finally {
    await connection.close();
  }
}

function ps(field, pid) {
  try {
    return execFileSync('ps', ['-o', `${field}=`, '-p', String(pid)], { encoding: 'utf8' }).trim();
  } catch {
    return '';
  }
}

const isGone = (pid) => /^(Z|$)/.test(ps('stat', pid));

test('it asks for a credential, which only its owner can read', async (t) => {
  const broker = await startBroker(t);
  const { servers, pass } = parseNatsUrl(broker.url);
  t.regex(servers[0], /^127\.0\.0\.1:/);
  await t.throwsAsync(connect({ servers }), { message: /authorization/i });
  t.is(readFileSync(broker.urlFile, 'utf8').trim(), broker.url);
  t.is(statSync(broker.urlFile).mode & 0o777, 0o600);
  t.regex(ps('args', broker.pid), /nats-server/);
  t.false(ps('args', broker.pid).includes(pass));
  t.is(ps('pgid', broker.pid), String(broker.pid));

  await broker.stop();
  t.true(isGone(broker.pid));
  t.false(existsSync(broker.urlFile));
});

test('it keeps its address and its data over a stop, and over a crash', async (t) => {
  const broker = await startBroker(t);
  const { url } = broker;
  await withBucket(url, (bucket) => bucket.put('key', 'value'));
  await broker.stop();
  await broker.start();
  t.is(broker.url, url);

  const { pid } = broker;
  process.kill(pid, 'SIGKILL');
  const read = () => withBucket(url, (bucket) => bucket.get('key')).catch(() => undefined);
  const entry = await until(() => broker.pid !== pid && read(), 'the broker to be back');
  t.is(entry.string(), 'value');
});

test('a port that was taken meanwhile is named', async (t) => {
  const broker = await startBroker(t);
  await broker.stop();
  const squatter = createServer().listen(Number(new URL(broker.url).port), '127.0.0.1');
  t.teardown(() => squatter.close());
  await once(squatter, 'listening');
  await t.throwsAsync(broker.start(), { message: /did not start: .*address already in use/ });
});

test('a folder has one broker, which dies with its owner and leaves no lock', async (t) => {
  const dataDir = tempFolder(t);
  const script = `import { Broker } from '#services/cli/broker/broker.js';
    const broker = new Broker({ dataDir: process.argv[1] });
    await broker.start();
    process.send(broker.pid);`;
  const stdio = ['ignore', 'ignore', 'inherit', 'ipc'];
  const owner = spawn(process.execPath, ['--input-type=module', '-e', script, dataDir], { stdio });
  t.teardown(() => owner.kill('SIGKILL'));
  const [pid] = await once(owner, 'message');

  const second = make(t, dataDir);
  await t.throwsAsync(second.start(), { message: /another Penstock uses the data folder/ });
  await second.stop();
  t.true(existsSync(second.urlFile));

  owner.kill('SIGKILL');
  await until(() => isGone(pid), 'the broker to die');
  await t.notThrowsAsync(second.start());
});

test('a data folder that cannot be made is named', async (t) => {
  const dataDir = join(tempFolder(t, { file: '' }), 'file');
  await t.throwsAsync(make(t, dataDir).start(), { message: /^cannot use the data folder/ });
});

test('a server that ends at once is reported in its own words', async (t) => {
  const script = '#!/bin/sh\n[ "$1" = --version ] && echo "nats-server: v2.14.0" && exit\necho "no luck" >&2; exit 1';
  const folder = tempFolder(t, { server: script });
  chmodSync(join(folder, 'server'), 0o755);
  const broker = make(t, folder, { PENSTOCK_NATS_SERVER: join(folder, 'server') });
  await t.throwsAsync(broker.start(), { message: /did not start: no luck$/ });
});
