import test from 'ava';
import { deferred, oneAtATime } from '#shared/async.js';

test('work takes its turn after work that fails', async (t) => {
  const inTurn = oneAtATime();
  const gate = deferred();
  const events = [];
  const first = inTurn(() => gate.promise.finally(() => events.push('first')));
  const second = inTurn(() => events.push('second'));
  setImmediate(gate.reject, new Error('no'));
  await t.throwsAsync(first, { message: 'no' });
  t.is(await second, 2);
  t.deepEqual(events, ['first', 'second']);
});
