import { atMost, compare, HELLO, ratio } from '../measure.js';
import { penstock, rewriteRules } from '../servers.js';

export const title = 'Ten times the connections, rules, routes and body size';

/** More connections leave a request's job as it was, so this allows only for noise. */
const SAME_COST = 1.25;

const cluster = (rules, routes) => () =>
  penstock({
    app: 'apps/mixed.mjs',
    settings: { valves: [{ rewrite: { file: 'rewrite.config' } }] },
    files: { 'rewrite.config': rewriteRules(rules) },
    env: { ROUTES: String(routes) },
  });
const post = (bytes) => ({ path: '/count', bodySize: bytes, answer: { bytes }, connections: 64 });

export async function run(options) {
  const start = cluster(20, 20);
  const entries = [
    { name: 'Penstock, 20 rules and routes', start },
    { name: 'Penstock, 640 connections', start, load: { ...HELLO, connections: 640 } },
    { name: 'Penstock, 200 rules', start: cluster(200, 20) },
    { name: 'Penstock, 200 routes', start: cluster(20, 200) },
    { name: 'Penstock, 10 kB bodies', start, load: post(10_000) },
    { name: 'Penstock, 100 kB bodies', start, load: post(100_000) },
  ];
  const rows = await compare(entries, options);
  const [base, connections, rules, routes, small, large] = rows;
  const cost = (what, row, other, limit) =>
    atMost(`Growth in CPU a request, with ten times the ${what}`, ratio(row, other, 'cpu'), limit);
  const targets = [
    cost('connections', connections, base, SAME_COST),
    cost('rules', rules, base, 10),
    cost('routes', routes, base, 10),
    cost('body size', large, small, 10),
  ];
  return { rows, targets };
}
