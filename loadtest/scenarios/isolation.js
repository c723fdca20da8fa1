import { atLeast, compare, HELLO, ratio } from '../measure.js';
import { fastify } from '../peers.js';
import { penstock } from '../servers.js';

export const title = 'Light requests on 8 connections, beside 20 ms CPU-bound ones on 4';

const settings = { pools: { heavy: { paths: ['/compute/*'], threads: 1 } } };
const load = { ...HELLO, connections: 8, beside: { path: '/compute/20', answer: { done: true }, connections: 4 } };

export async function run(options) {
  const entries = [
    { name: 'Penstock', start: () => penstock({ app: 'apps/mixed.mjs', settings }), load },
    { name: 'Fastify', peer: 'fastify', start: fastify, load },
  ];
  const rows = await compare(entries, options);
  return { rows, targets: [atLeast("Fastify's p99, times Penstock's", ratio(rows[1], rows[0], 'p99'), 3)] };
}
