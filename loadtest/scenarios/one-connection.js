import { atMost, compare, HELLO, ratio } from '../measure.js';
import { moleculer } from '../peers.js';
import { penstock } from '../servers.js';

export const title = 'One connection';

export async function run(options) {
  const load = { ...HELLO, connections: 1 };
  const entries = [
    { name: 'Penstock', start: penstock, load },
    { name: 'Moleculer', peer: 'moleculer', start: moleculer, load },
  ];
  const rows = await compare(entries, options);
  return { rows, targets: [atMost("p50, times Moleculer's", ratio(rows[0], rows[1], 'p50'), 1.25)] };
}
