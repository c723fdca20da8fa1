import test from 'ava';
import { BackOff } from '../../../../dist/services/worker/pool/back-off.js';
import { Shedder } from '../../../../dist/services/worker/pool/shedder.js';

const TICK_MS = 5;
const SETTINGS = { threads: 2, timeout: 30_000, maxQueueTime: 1000 };

/** A pool on a simulated clock. `arrivals` says how many requests come at a moment. */
function simulate({ workMs, seconds, arrivals }) {
  const shedder = new Shedder(SETTINGS);
  const busyUntil = new Array(SETTINGS.threads).fill(0);
  const [started, shed] = [[], []];
  let line = [];
  for (let now = 0; now < seconds * 1000; now += TICK_MS) {
    for (let count = arrivals(now); count > 0; count--) line.push({ at: now, queuedAt: null });
    busyUntil.forEach((until, thread) => {
      if (until > now || line.length === 0) return;
      const { at } = line.shift();
      started.push({ at, waited: now - at });
      busyUntil[thread] = now + workMs;
    });
    const excess = new Set(shedder.review(line, now));
    for (const { at } of excess) shed.push({ at, waited: now - at });
    line = line.filter((job) => !excess.has(job));
  }
  return { started, shed };
}

for (const [size, workMs] of [
  [16, 2000],
  [200, 100],
]) {
  test(`a burst of ${size} requests of ${workMs} ms is served in full`, (t) => {
    const { started } = simulate({ workMs, seconds: 20, arrivals: (now) => (now === 0 ? size : 0) });
    t.is(started.length, size);
  });
}

test('at ten times the capacity the excess is shed soon, threads stay busy, and waiting ends with the load', (t) => {
  const arrivals = (now) => (now < 10_000 ? 5 : Number(now % 20 === 0));
  const { started, shed } = simulate({ workMs: 20, seconds: 14, arrivals });
  const settled = ({ at }) => at > 2000 && at < 10_000;
  t.true(started.filter(settled).length >= 780);
  t.true(shed.filter(settled).length >= 7000);
  t.true([...started, ...shed].filter(settled).every(({ waited }) => waited <= 300));
  t.true(shed.every(({ at }) => at < 10_100));
  t.true(started.filter(({ at }) => at > 11_000).every(({ waited }) => waited === 0));
});

test('pauses double up to a limit, and start afresh after a quiet minute', (t) => {
  const pauses = new BackOff();
  t.deepEqual(
    Array.from({ length: 9 }, () => pauses.next(0)),
    [0, 500, 1000, 2000, 4000, 8000, 16_000, 30_000, 30_000],
  );
  t.is(pauses.next(100_000), 0);
});
