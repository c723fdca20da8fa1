import { join } from 'node:path';
import test from 'ava';
import { defineApp } from 'penstock';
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
