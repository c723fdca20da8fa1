import { join } from 'node:path';
import { below, compare, ratio } from '../measure.js';
import { queueGroup } from '../peers.js';
import { tempFolder } from '../processes.js';
import { penstock } from '../servers.js';

export const title = 'One of four workers ten times slower';

const cluster = { app: 'apps/mixed.mjs', flags: ['--workers', '4'], settings: { pools: { default: { threads: 1 } } } };
const load = { path: '/uneven', answer: { done: true }, connections: 16 };
const environment = () => ({ SLOW_WORKER_FILE: join(tempFolder(), 'slow') });

export async function run(options) {
  const entries = [
    { name: 'Penstock', start: () => penstock({ ...cluster, env: environment() }), load },
    {
      name: 'NATS queue group',
      peer: 'queue-group',
      start: () => queueGroup({ services: 4, env: environment() }),
      load,
    },
  ];
  const rows = await compare(entries, options);
  return { rows, targets: [below("p99, times the queue group's", ratio(rows[0], rows[1], 'p99'), 1)] };
}
