import test from 'ava';
import { formatReport } from '../../loadtest/chaos/report.js';
import { runChaos } from '../../loadtest/chaos/run.js';

test('a short run of faults loses nothing and doubles nothing', async (t) => {
  t.timeout(300_000);
  const result = await runChaos({ seed: 1, faults: 8, seconds: 10, rate: 40 });
  const report = formatReport(result);
  t.true(result.passed, report);
  t.true(result.missed.length < result.faults.length / 2, report);
  const served = result.findings.filter(({ verdict }) => verdict === 'ok');
  t.deepEqual([...new Set(served.map(({ subject }) => subject))].sort(), ['actor write', 'request', 'row']);
});
