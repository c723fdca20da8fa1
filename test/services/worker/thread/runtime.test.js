import { setImmediate as nextTurn } from 'node:timers/promises';
import test from 'ava';
import { defineApp, defineValve, endpoint, z } from 'penstock';
import { startApp } from 'penstock/testing';
import { ApplicationRuntime } from '#services/worker/thread/runtime.js';
import { parseConfig } from '#shared/config/load.js';
import { START_UP } from '#shared/lifecycle/phases.js';

function recordingApp(seen) {
  const part = defineValve({
    name: 'part',
    options: z.object({ id: z.string().default('plain') }),
    create: ({ id }) => ({
      invoke: (request, response, next) => next(),
      initialise: () => (id === 'bad' ? Promise.reject(new Error('no way')) : seen.push(`+${id}`)),
      destroy: () => seen.push(`-${id}`),
    }),
  });
  const unnamed = defineValve({ name: 'unnamed', invoke() {}, initialise: () => seen.push('unnamed') });
  async function lifecycle(phases) {
    await nextTurn();
    for (const phase of ['LOAD', 'CONFIG', 'RUN', 'SHUTDOWN']) phases.on(phase, () => seen.push(phase));
  }
  return defineApp({ valves: [part, unnamed], lifecycle });
}

test('configured valves are initialised after the CONFIG handlers, and destroyed in reverse', async (t) => {
  const seen = [];
  const app = await startApp(recordingApp(seen), { valves: ['part', { part: { id: 'b' } }] });
  await app.stop();
  t.deepEqual(seen, ['LOAD', 'CONFIG', '+plain', '+b', 'RUN', '-b', '-plain', 'SHUTDOWN']);
  t.is((await app.request('GET', '/')).status, 503);
});

test('after a failed start, only the valves that were initialised are destroyed', async (t) => {
  const seen = [];
  const starting = startApp(recordingApp(seen), { valves: ['part', { part: { id: 'bad' } }, 'part'] });
  await t.throwsAsync(starting, { message: "valve 'part' failed to initialise: no way" });
  t.deepEqual(seen, ['LOAD', 'CONFIG', '+plain', '-plain', 'SHUTDOWN']);
});

test('a plain request needs neither a promise nor its signal, and reports what valves learned', async (t) => {
  const invoke = (request, response, next) => {
    Object.assign(request, { remoteAddr: '192.0.2.1', user: { name: 'ada', roles: [] } });
    return next();
  };
  const app = defineApp({
    valves: [defineValve({ name: 'who', invoke })],
    endpoints: [endpoint({ method: 'GET', url: '/{name}', process: ({ params }) => params })],
  });
  const runtime = new ApplicationRuntime(parseConfig({ valves: ['who'] }, { folder: '.' }), app);
  for (const step of START_UP) await runtime.runStep(step);
  const head = { method: 'GET', target: '/x', httpVersion: '1.1', rawHeaders: ['Host', 'a'], remoteAddr: '127.0.0.1' };
  const outgoing = runtime.handle({
    head: { ...head, trace: { traceId: 'a', spanId: 'b', sampled: false } },
    body: null,
    get signal() {
      return t.fail();
    },
  });
  t.like(outgoing, { status: 200, body: '{"name":"x"}', facts: { user: 'ada', remoteAddr: '192.0.2.1' } });
});
