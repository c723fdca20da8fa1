import { setImmediate as nextTurn } from 'node:timers/promises';
import test from 'ava';
import { PhaseHandlers, SHUT_DOWN, START_UP, stepAt, stepOf, STEPS } from '#shared/lifecycle/phases.js';

test('five phases of three stages, of which the last phase is not start-up', (t) => {
  const expected = ['BOOT', 'LOAD', 'CONFIG', 'RUN', 'SHUTDOWN'].flatMap((phase) =>
    ['before', 'on', 'after'].map((stage) => stepOf(stage, phase)),
  );
  t.deepEqual(STEPS, expected);
  t.deepEqual([START_UP, SHUT_DOWN], [expected.slice(0, 12), expected.slice(12)]);
  t.like(stepAt(7), { index: 7, phase: 'CONFIG', stage: 'on' });
  t.throws(() => stepAt(15), { instanceOf: RangeError });
});

test('handlers run one after another, and once however often their step is announced', async (t) => {
  const phases = new PhaseHandlers();
  const calls = [];
  phases.after('LOAD', () => calls.push('after'));
  phases.on('LOAD', () => nextTurn().then(() => calls.push('slow')));
  phases.on('LOAD', () => calls.push('quick'));
  phases.before('LOAD', () => calls.push('before'));
  for (const step of [...STEPS, ...STEPS]) await Promise.all([phases.run(step), phases.run(step)]);
  t.deepEqual(calls, ['before', 'slow', 'quick', 'after']);
});

test('a failure ends its stage, and is the answer from then on', async (t) => {
  const phases = new PhaseHandlers();
  phases.on('CONFIG', () => Promise.reject(new Error('no database')));
  phases.on('CONFIG', () => t.fail());
  const error = await t.throwsAsync(phases.run(stepOf('on', 'CONFIG')), { message: 'no database' });
  await t.throwsAsync(phases.run(stepOf('on', 'CONFIG')), { is: error });
});

test('BOOT, an unknown phase and a stage that has begun take no handler', async (t) => {
  const phases = new PhaseHandlers();
  for (const phase of ['BOOT', 'run']) t.throws(() => phases.on(phase, t.fail), { message: /LOAD, CONFIG, RUN/ });
  await phases.run(stepOf('on', 'LOAD'));
  t.throws(() => phases.on('LOAD', t.fail), { message: /already begun/ });
});
