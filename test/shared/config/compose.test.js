import test from 'ava';
import { decodeSnapshot, encodeSnapshot, restoreConfig } from '#shared/config/snapshot.js';
import { loadProject } from './project.js';

const FILES = {
  'penstock.yaml': `app: app.ts
include:
  - conf/base.yaml
  - { file: absent.yaml, optional: true }
  - first: ['\${SITE}.yaml', site.yaml, never.yaml]
limits: { max_part_count: 3 }
pools: { own: { paths: [/own] } }
profiles:
  prod: { include: prod.yaml, limits: { maxPartCount: 4 } }
  eu: { limits: { maxPartCount: 5 }, valves: [eu] }
  empty:`,
  'conf/base.yaml': `include: deep.yaml\nlimits: { maxPartCount: 1, maxParameterCount: 1 }\nvalves: [a, b]
profiles: { prod: { phaseTimeout: 1s } }`,
  'conf/deep.yaml': `${'\n'.repeat(20)}pools: { deep: { paths: [/deep] } }
logging: { appenders: { log: { type: file, file: a.log } } }`,
  'site.yaml': 'limits: { maxParameterCount: 2 }',
  'never.yaml': 'not: read',
  'prod.yaml': 'logging: { appenders: { log: { type: console } } }',
};

test('a file lies over its includes, and later ones over earlier', (t) => {
  const { config } = loadProject(t, FILES);
  t.like(config, { limits: { maxPartCount: 3, maxParameterCount: 2 }, phaseTimeout: 20_000 });
  t.deepEqual(
    config.pools.flatMap(({ paths }) => paths),
    ['/deep', '/own'],
  );
});

test('profiles apply in order, and reach members with their places', (t) => {
  const { snapshot } = loadProject(t, FILES, { profile: 'prod, eu,empty' });
  const config = restoreConfig(decodeSnapshot(encodeSnapshot(snapshot)), { needs: ['logging'], env: {} });
  t.like(config, { limits: { maxPartCount: 5 }, phaseTimeout: 1000, valves: [{ name: 'eu' }] });
  t.deepEqual(config.logging.appenders.log, { type: 'console' });
  t.regex(config.locate(['pools', 'deep', 'paths', 0]), /conf\/deep\.yaml:21$/);
  t.is(loadProject(t, FILES, { profile: 'eu,prod' }).config.limits.maxPartCount, 4);
});

const chain = Object.fromEntries(Array.from({ length: 10 }, (_, at) => [`${at}.yaml`, `include: ${at + 1}.yaml`]));

for (const [title, yaml, files, expected, profile] of [
  ['an unknown profile', 'profiles: { prod: {} }', {}, /^penstock.yaml:2: .*"prd"; did you mean "prod"/, 'prd'],
  ['a key in an idle profile', 'profiles:\n  a:\n    pool: {}', {}, /^penstock.yaml:4: unknown key "pool"/],
  ['profiles in a list', 'profiles: [a]', {}, /^penstock.yaml:2: profiles must be a mapping/],
  ['a mistake in an include', 'include: a.yaml', { 'a.yaml': '\n\nphaseTimeout: x' }, /^a.yaml:3: phaseTimeout/],
  ['broken YAML in an include', 'include: a.yaml', { 'a.yaml': '\nvalves: [' }, /^a.yaml:2: not valid YAML/],
  ['a missing include', 'include: a.yaml', {}, /^penstock.yaml:2: the file "a.yaml" does not exist/],
  ['no first', 'include: { first: [a, b] }', {}, /none of the files "a", "b" exists/],
  ['a misspelt option', 'include: { file: a, optinal: true }', {}, /did you mean "optional"/],
  ['a cycle', 'include: a.yaml', { 'a.yaml': 'include: penstock.yaml' }, /^a.yaml:1: .* includes itself/],
  ['a long chain', 'include: 0.yaml', chain, /^7.yaml:1: .* more than 8 deep/],
  ['too many includes', `include: [${'a,'.repeat(70)}]`, { a: '' }, /past the 64 includes/],
]) {
  test(`one clear problem for ${title}`, (t) => {
    const { problems } = loadProject(t, { 'penstock.yaml': `app: app.ts\n${yaml}`, ...files }, { profile });
    t.regex(problems[0], expected);
    t.is(problems.length, 1, problems.join('\n'));
  });
}
