import test from 'ava';
import { classify } from '../../loadtest/chaos/classify.js';
import { planFaults } from '../../loadtest/chaos/plan.js';
import { formatReport } from '../../loadtest/chaos/report.js';

const fault = (name, beganAt, endedAt = beganAt, harmless = false) => ({ name, beganAt, endedAt, harmless });
const KILL = [fault('kill-worker', 20_005)];
const NO_ANSWER = { status: undefined, rows: [] };

/** One increment, sent at 20 s, for which all went well except for what is given. */
function findings({ runs = 1, writes = 1, rows, faults = [], ...seen }) {
  const request = { number: 7, echo: 7, method: 'POST', work: 'increment', status: 200, ...seen };
  return classify({
    requests: [{ sentAt: 20_000, endedAt: 20_010, ...request }],
    runs: [6, ...Array(runs).fill(7)],
    writes: [6, ...Array(writes).fill(7)],
    rows: (rows ?? [request.status]).map((status) => ({ number: 7, status })),
    faults,
  });
}

// The verdicts are for the request, its row and its write.
for (const [title, story, verdicts] of [
  ['all is well', {}, 'ok ok ok'],
  ['a POST ran twice', { runs: 2 }, 'doubled ok ok'],
  ['a GET ran twice', { method: 'GET', work: 'plain', runs: 2 }, 'ok ok'],
  ['a GET ran three times', { method: 'GET', work: 'plain', runs: 3 }, 'doubled ok'],
  ['an answer without a run', { runs: 0 }, 'lost ok ok'],
  ["another's answer", { echo: 8 }, 'lost ok ok'],
  ['a clean 503', { status: 503, runs: 0, writes: 0 }, 'refused ok refused'],
  ['a 503 that took effect', { status: 503 }, 'doubled ok doubled'],
  ['no connection', { ...NO_ANSWER, error: 'ECONNREFUSED', runs: 0, writes: 0 }, 'refused refused refused'],
  ['a 502 at a kill', { status: 502, faults: KILL }, 'unknown ok unknown'],
  ['a 502 long after a kill', { status: 502, faults: [fault('kill-worker', 1000)] }, 'lost ok unknown'],
  ['a 502 at a reload', { status: 502, faults: [fault('good-reload', 19_000, 21_000, true)] }, 'lost ok unknown'],
  ['a 404 at a kill', { status: 404, faults: KILL }, 'lost ok unknown'],
  ['a reset at a kill', { ...NO_ANSWER, error: 'ECONNRESET', faults: KILL }, 'unknown unknown unknown'],
  ['no answer ever', { ...NO_ANSWER, error: 'ABORT_ERR', faults: KILL }, 'lost unknown unknown'],
  ['an acknowledged write is missing', { writes: 0, faults: KILL }, 'ok ok lost'],
  ['a write was applied twice', { status: 502, writes: 2, faults: KILL }, 'unknown ok doubled'],
  ['two rows', { rows: [200, 200] }, 'ok doubled ok'],
  ['a row with another status', { rows: [502] }, 'ok lost ok'],
  ["no row at a worker's kill", { rows: [], faults: KILL }, 'ok lost ok'],
  ["no row just before the ingress's kill", { rows: [], faults: [fault('kill-ingress', 20_100)] }, 'ok allowed ok'],
  ["no row long before the ingress's kill", { rows: [], faults: [fault('kill-ingress', 23_000)] }, 'ok lost ok'],
  ["no row after the ingress's kill", { rows: [], faults: [fault('kill-ingress', 19_900)] }, 'ok lost ok'],
  ["no row at the ingress's orderly stop", { rows: [], faults: [fault('stop-ingress', 20_100)] }, 'ok lost ok'],
  ['no row while NATS is frozen', { rows: [], faults: [fault('freeze-nats', 19_500, 23_500)] }, 'ok lost ok'],
  [
    'no row while NATS is frozen, and then the ingress is killed',
    { rows: [], faults: [fault('freeze-nats', 19_500, 23_500), fault('kill-ingress', 23_000)] },
    'ok allowed ok',
  ],
]) {
  test(`${title}: ${verdicts}`, (t) => {
    t.deepEqual(
      findings(story).map(({ verdict }) => verdict),
      verdicts.split(' '),
    );
  });
}

test('the report names the faults near a failure, and no others', (t) => {
  const faults = [fault('kill-nats', 1000), ...KILL];
  const report = formatReport({ seed: 1, findings: findings({ runs: 2, faults }), faults, missed: [], breaches: [] });
  t.regex(report, /^DOUBLED request: a POST ran 2 times; near kill-worker at 20\.0 s \(1, from request 7 /m);
});

test('a seed decides the plan, which uses every kind before it repeats one', (t) => {
  const plan = (seed) => planFaults({ seed, faults: 8, seconds: 10, names: [...'abcd'] });
  t.deepEqual(plan(1), plan(1));
  t.notDeepEqual(plan(1), plan(2));
  t.is(
    new Set(
      plan(1)
        .slice(4)
        .map(({ name }) => name),
    ).size,
    4,
  );
  t.true(plan(1).every(({ dueAt }) => dueAt <= 10_000));
});
