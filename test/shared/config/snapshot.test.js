import { rmSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import fc from 'fast-check';
import { loadConfig } from '#shared/config/load.js';
import { decodeSnapshot, encodeSnapshot, restoreConfig } from '#shared/config/snapshot.js';
import { tempFolder } from '../../support/folder.js';

const YAML = `app: app.ts
pools:
  default: { threads: '\${THREADS}', timeout: 1s }
  slow: { paths: ['\${SLOW}'] }
valves:
  - rewrite: { file: '\${RULES:-rules}' }
logging:
  appenders:
    db: { type: database, url: '\${DATABASE_URL}', insertHeaders: true }
  root: { level: warn }
`;
const env = { THREADS: '3', SLOW: '/slow', DATABASE_URL: 'sqlite:hunter2.db' };

function take(t) {
  const folder = tempFolder(t, { 'penstock.yaml': YAML, 'app.ts': '', rules: 'a rule' });
  const loaded = loadConfig(join(folder, 'penstock.yaml'), { env });
  rmSync(folder, { recursive: true });
  return loaded;
}

test('a member gets the same configuration from the wire, without the disk', (t) => {
  const { config, snapshot } = take(t);
  const arrived = structuredClone(decodeSnapshot(encodeSnapshot(snapshot)));
  const restored = restoreConfig(arrived, { needs: ['app', 'pools', 'valves', 'logging'], env });
  t.is(JSON.stringify(restored), JSON.stringify(config));
  t.is(restored.readFile('rules'), 'a rule');
  t.regex(restored.locate(['valves', 0]), /penstock\.yaml:6$/);
});

test('no value from the environment is in a snapshot', (t) => {
  t.false(Buffer.from(encodeSnapshot(take(t).snapshot)).includes('hunter2'));
});

test('a variable must be set only for the member that needs its section', (t) => {
  const { snapshot } = take(t);
  const { problems } = t.throws(() => restoreConfig(snapshot, { needs: ['logging'], env: {} }));
  t.is(problems.length, 1);
  t.regex(problems[0], /:9: the environment variable DATABASE_URL is not set/);

  const config = restoreConfig(snapshot, { needs: ['limits'], env: {} });
  t.like(config.logging, { appenders: { db: { insertHeaders: true } }, access: ['db'], root: { level: 'WARN' } });
  t.like(config.pools, [{ name: 'default', timeout: 1000 }]);
});

test('a file is found under the name that this member gives it', (t) => {
  const config = restoreConfig(take(t).snapshot, { needs: ['valves'], env: { RULES: 'other' } });
  t.is(config.readFile(config.valves[0].options.file), 'a rule');
});

test('another format and damaged bytes are refused', (t) => {
  const { snapshot } = take(t);
  t.throws(() => decodeSnapshot(encodeSnapshot({ ...snapshot, version: 2 })), { message: /has format 2/ });
  t.throws(() => decodeSnapshot(encodeSnapshot({ ...snapshot, files: 1 })), { message: /is damaged/ });
  const refused = (bytes) => void t.throws(() => decodeSnapshot(bytes), { name: 'ProtocolError' });
  fc.assert(fc.property(fc.uint8Array(), refused), { seed: 1 });
});

test('the map files that rewrite rules name travel too, and inline rules keep their lookups', (t) => {
  const rules = 'RewriteMap b rnd:b.txt\nRewriteRule /(.*) /${b:$1}';
  const valves = [{ paths: '/x/*', rewrite: { file: 'rules' } }, { rewrite: { rules } }];
  const folder = tempFolder(t, {
    'penstock.yaml': JSON.stringify({ app: 'app.js', valves }),
    'app.js': '',
    rules: 'rewritemap a txt:maps/a.txt\r\n',
    'maps/a.txt': 'a 1',
    'b.txt': 'b 2',
  });
  const config = restoreConfig(loadConfig(join(folder, 'penstock.yaml')).snapshot, { needs: [] });
  t.deepEqual([config.readFile('maps/a.txt'), config.readFile('b.txt')], ['a 1', 'b 2']);
  t.is(config.valves[1].options.rules, rules);
});
