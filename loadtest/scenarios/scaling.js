import { crunch } from '../apps/work.mjs';
import { atLeast, compare, ratio } from '../measure.js';
import { penstock } from '../servers.js';

export const title = 'A CPU-bound handler, on workers of one thread';

const STEPS = 10_000_000;
const settings = { pools: { default: { threads: 1 } } };

export async function run(options) {
  const load = { path: `/crunch/${STEPS}`, answer: crunch(STEPS), connections: 8 };
  const entry = (name, workers) => ({
    name,
    start: () => penstock({ app: 'apps/mixed.mjs', flags: ['--workers', workers], settings }),
    load,
  });
  const rows = await compare([entry('Penstock, one worker', '1'), entry('Penstock, two workers', '2')], options);
  return { rows, targets: [atLeast('Rate of two, times that of one', ratio(rows[1], rows[0], 'rate'), 1.7)] };
}
