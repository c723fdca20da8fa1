import { atLeast, compare, HELLO, ratio } from '../measure.js';
import { penstock, rewriteRules } from '../servers.js';

export const title = 'Through remoteIp, 20 rewrite rules and parameterLimit';

const valves = [
  { remoteIp: { protocolHeader: 'X-Forwarded-Proto' } },
  { rewrite: { file: 'rewrite.config' } },
  { parameterLimit: { file: 'parameter_limit.config' } },
];
const files = { 'rewrite.config': rewriteRules(20), 'parameter_limit.config': '/upload/.*=100\n/hello/.*=20\n' };
/** Only the last rule makes this path one that is answered. */
const load = {
  ...HELLO,
  path: '/greet/world',
  headers: { 'X-Forwarded-For': '203.0.113.7', 'X-Forwarded-Proto': 'https' },
};

export async function run(options) {
  const entries = [
    { name: 'Penstock', start: penstock },
    { name: 'Penstock with valves', start: () => penstock({ settings: { valves }, files }), load },
  ];
  const rows = await compare(entries, options);
  return { rows, targets: [atLeast('Rate, times that without valves', ratio(rows[1], rows[0], 'rate'), 0.8)] };
}
