import { crunch } from '../apps/work.mjs';
import { atLeast, compare, ratio } from '../measure.js';
import { penstock } from '../servers.js';

export const title = 'A CPU-bound handler, on workers of one thread';

const STEPS = 10_000_000;
const settings = { pools: { default: { threads: 1 } } };

export async function run(options) {
  const [one, two] = ['1', '2'].map(
    (workers) => () => penstock({ app: 'apps/mixed.mjs', flags: ['--workers', workers], settings }),
  );
  const [short, long] = [STEPS, 5 * STEPS].map((steps) => ({
    path: `/crunch/${steps}`,
    answer: crunch(steps),
    connections: 8,
  }));
  const entries = [
    { name: 'Penstock, one worker', start: one, load: short },
    { name: 'Penstock, two workers', start: two, load: short },
    // These show how much of a shortfall is the fixed cost of a request, which shares the workers' cores.
    { name: 'Penstock, one worker, five times the work', start: one, load: long },
    { name: 'Penstock, two workers, five times the work', start: two, load: long },
  ];
  const rows = await compare(entries, options);
  return { rows, targets: [atLeast('Rate of two, times that of one', ratio(rows[1], rows[0], 'rate'), 1.7)] };
}
