import { join } from 'node:path';
import test from 'ava';
import { defineApp } from 'penstock';
import { explainRequest } from '#services/worker/explain/explain-request.js';
import { createValves } from '#services/worker/thread/pipeline/valve-entries.js';
import { loadConfig } from '#shared/config/load.js';
import { site } from '../../../support/cluster.js';

const CASES = [
  ['$request_body brings a tee, ahead of the rest', '$status $request_body', ['remoteIp'], ['tee', 'remoteIp']],
  ['so does ${request_body}', '${request_body}!', [], ['tee']],
  ["the user's own tee stays the only one", '$request_body', ['remoteIp', 'tee'], ['remoteIp', 'tee']],
  ['other patterns bring none', '$request $request_length', ['remoteIp'], ['remoteIp']],
];

for (const [title, pattern, valves, expected] of CASES) {
  test(title, async (t) => {
    const logging = { appenders: { out: { type: 'console', dialect: 'nginx', pattern } } };
    const { config } = loadConfig(join(site(t, { app: '', config: { valves, logging } }), 'penstock.yaml'));
    const entries = await createValves({ config, app: defineApp({ endpoints: [] }), mistakes: [], warnings: [] });
    const names = entries.map(({ name }) => name);
    t.deepEqual(names, expected);
  });
}

test('explain names the listed valves, though a tee runs ahead of them', async (t) => {
  const logging = { appenders: { out: { type: 'console', dialect: 'nginx', pattern: '$request_body' } } };
  const app = "import { defineApp } from 'penstock'; export default defineApp({ endpoints: [] });";
  const folder = site(t, { app, config: { valves: ['remoteIp', 'encoding'], logging } });
  const { config } = loadConfig(join(folder, 'penstock.yaml'));
  const lines = [];
  await explainRequest(config, { method: 'GET', target: '/' }, (line) => lines.push(line));
  t.deepEqual(lines.join('\n').match(/^valve \w+/gm), ['valve remoteIp', 'valve encoding']);
});
