import { setTimeout as sleep } from 'node:timers/promises';
import { jetstream, jetstreamManager } from '@nats-io/jetstream';
import Database from 'libsql';
import { EVENT_STREAM, eventSubject } from '../../dist/shared/logging/stream.js';
import { eventually } from './time.js';

const PATIENCE_MS = 20_000;
const BURST = 400;

/** The cluster did what it must not. Any other error means that a fault could not be injected. */
export class Breach extends Error {}

/** `choice` is from 0 to 1. */
const pick = (list, choice) => list[Math.floor(choice * list.length)];

/** Waits for a process of the role, as the last may have been killed a moment ago. */
async function strike({ cluster, choice, begin }, role, signal) {
  const victim = await eventually(PATIENCE_MS, async () => {
    const found = pick(await cluster.processesOf(role), choice);
    begin();
    return found?.signal(signal) && found;
  });
  if (!victim) throw new Error(`there is no ${role} process`);
  return victim;
}

const end = (role, signal) => async (context) => {
  const victim = await strike(context, role, signal);
  const gone = await eventually(60_000, () => !victim.signal(0));
  if (!gone) throw new Breach(`the ${role} has not exited a minute after ${signal}`);
  if (role === 'nats') await eventually(PATIENCE_MS, () => context.cluster.withNats(() => true));
};

const freeze = (role) => async (context) => {
  const victim = await strike(context, role, 'SIGSTOP');
  await sleep(context.lengthMs);
  victim.signal('SIGCONT');
};

const culprit =
  (work) =>
  async ({ traffic, choice, begin }) => {
    const started = await eventually(PATIENCE_MS, async () => {
      begin();
      const { status, error } = await traffic.send(pick(['GET', 'POST'], choice), work);
      return status !== 503 && error !== 'ECONNREFUSED';
    });
    if (!started) throw new Error('the request was always refused');
  };

async function overload({ traffic }) {
  await Promise.all(Array.from({ length: BURST }, () => traffic.send('POST', 'heavy')));
}

async function lockDatabase({ cluster, lengthMs }) {
  const database = new Database(cluster.databaseFile, { timeout: 0 });
  try {
    if (!(await eventually(PATIENCE_MS, () => (database.exec('BEGIN EXCLUSIVE'), true)))) {
      throw new Error('the sink never let go of the database');
    }
    await sleep(lengthMs);
    database.exec('ROLLBACK');
  } finally {
    database.close();
  }
}

const throughNats =
  (act) =>
  async ({ cluster, choice }) => {
    const done = await eventually(PATIENCE_MS, () => cluster.withNats((connection) => act(connection, choice)));
    if (!done) throw new Error('JetStream did not take it');
  };

async function deleteConsumers(connection) {
  const { consumers } = await jetstreamManager(connection);
  const found = await consumers.list(EVENT_STREAM).next();
  for (const { name } of found) await consumers.delete(EVENT_STREAM, name);
  return found.length > 0;
}

function publishRubbish(connection, choice) {
  const rubbish = pick(['', 'c1', 'ddffffffff', '9501a6616363657373', '7b7d'], choice);
  return jetstream(connection).publish(eventSubject('access'), Buffer.from(rubbish, 'hex'));
}

/** The status of the answer, from a coordinator that may have to come back first. */
async function reload({ admin }) {
  const post = () => fetch(`${admin}/api/reload`, { method: 'POST', signal: AbortSignal.timeout(60_000) });
  const response = await eventually(PATIENCE_MS, post);
  if (!response) throw new Error('the coordinator did not answer');
  if (response.status === 404) throw new Error('the admin API has no reload');
  return { accepted: response.ok, answer: `${response.status} ${await response.text()}`.trim() };
}

async function goodReload({ cluster, index }) {
  cluster.writeSite(index + 1);
  const { accepted, answer } = await reload(cluster);
  if (!accepted) throw new Error(`the reload was turned down: ${answer}`);
}

async function brokenReload({ cluster, index, choice }) {
  const mistakes = [
    ['penstock.yaml', '{ app: ./app.mjs, pols: {} }'],
    ['app.mjs', 'export default {{'],
    ['app.mjs', 'throw new Error("broken on purpose");'],
  ];
  cluster.write(...pick(mistakes, choice));
  try {
    const { accepted, answer } = await reload(cluster);
    if (accepted) throw new Breach(`a broken reload was accepted: ${answer}`);
  } finally {
    cluster.writeSite(index + 1);
  }
}

function processFaults(role, { harmless = [] } = {}) {
  const ways = { kill: end(role, 'SIGKILL'), freeze: freeze(role), stop: end(role, 'SIGTERM') };
  return Object.fromEntries(
    Object.entries(ways).map(([way, inject]) => [
      `${way}-${role}`,
      { target: role, inject, harmless: harmless.includes(way) },
    ]),
  );
}

/** Faults with the same `target` take turns, and others overlap. A `harmless` one must fail no request. */
export const FAULTS = {
  ...processFaults('worker', { harmless: ['stop'] }),
  // There is one ingress and no load balancer, so even its orderly stop resets connections that it has not yet accepted.
  ...processFaults('ingress'),
  ...processFaults('log-sink', { harmless: ['kill', 'freeze', 'stop'] }),
  ...processFaults('coordinator', { harmless: ['kill', 'freeze', 'stop'] }),
  ...processFaults('nats'),
  'looping-handler': { target: 'thread', inject: culprit('loop') },
  'throwing-handler': { target: 'thread', inject: culprit('throw') },
  'hoarding-handler': { target: 'thread', inject: culprit('hoard') },
  overload: { target: 'capacity', inject: overload },
  'lock-database': { target: 'database', inject: lockDatabase, harmless: true },
  'delete-consumer': { target: 'stream', inject: throughNats(deleteConsumers), harmless: true },
  'undecodable-message': { target: 'stream', inject: throughNats(publishRubbish), harmless: true },
  'good-reload': { target: 'files', inject: goodReload, harmless: true },
  'broken-reload': { target: 'files', inject: brokenReload, harmless: true },
};
