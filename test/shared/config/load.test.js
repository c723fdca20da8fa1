import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import fc from 'fast-check';
import { loadConfig, parseConfig } from '#shared/config/load.js';
import { ConfigError } from '#shared/config/problems.js';
import { tempFolder } from '../../support/folder.js';

function load(t, yaml, { files, env = {}, needs } = {}) {
  const folder = tempFolder(t, { 'penstock.yaml': yaml, 'app.ts': '', ...files });
  return loadConfig(join(folder, 'penstock.yaml'), { env, needs }).config;
}

function problemsOf(t, yaml, options) {
  const { problems } = t.throws(() => load(t, yaml, options), { instanceOf: ConfigError });
  return problems.map((problem) => problem.replace(/^.*?penstock\.yaml:/, ''));
}

const APP = 'app: app.ts\n';

test('only app is required', (t) => {
  const config = load(t, APP);
  t.is(config.app, join(config.folder, 'app.ts'));
  t.like(config, {
    limits: { maxParameterCount: 1000, maxPartCount: 50, maxPartHeaderSize: 512, maxBodySize: 32 * 2 ** 20 },
    allowEncodedSlash: false,
    phaseTimeout: 20_000,
    logging: { access: ['db'] },
  });
  t.deepEqual(config.pools, [
    {
      name: 'default',
      paths: [],
      threads: 2,
      timeout: 30_000,
      maxRequests: 1024,
      maxQueueTime: 1000,
      maxHeap: 512 * 2 ** 20,
    },
  ]);
  t.deepEqual(config.valves, []);
});

test('pools and valves keep their order, and know their lines and files', (t) => {
  const yaml = `${APP}pools:
  reports: { paths: [/reports/*], timeout: 5m }
  2024: { paths: [/old] }
  default: { threads: 4 }
valves:
  - rewrite: { file: rules/a.config }
  - tenant
  - remoteIp:
`;
  const config = load(t, yaml, { files: { 'rules/a.config': '\uFEFFone ${X}\r\ntwo' } });
  t.like(config.pools, [{ name: 'reports', threads: 1, timeout: 300_000 }, { name: '2024' }, { threads: 4 }]);
  t.deepEqual(config.valves, [
    { name: 'rewrite', options: { file: 'rules/a.config' } },
    { name: 'tenant', options: undefined },
    { name: 'remoteIp', options: undefined },
  ]);
  t.is(config.readFile('rules/a.config'), 'one ${X}\ntwo');
  t.throws(() => config.readFile('app.ts'), { message: /names no file "app.ts"/ });
  t.regex(config.locate(['valves', 1, 'absent']), /penstock\.yaml:8$/);
});

test('keys may be in any case, empty or merged, while names that users choose stay as they are', (t) => {
  const yaml = `APP:\u00A0app.ts
Limits: { max_body_size: -1, MAXPARTCOUNT: '-1', max-part-header-size: '-1' }
valves:
pools:
  Slow: &slow { Paths: [/a], Timeout: 1m }
  slow: { <<: *slow, Paths: [/b] }
Logging: { Appenders: { Out: { TYPE: Console } }, Loggers: { Shop: debug } }
`;
  const config = load(t, yaml);
  t.like(config.limits, { maxBodySize: -1, maxPartCount: -1, maxPartHeaderSize: -1 });
  t.like(config.pools, [{ name: 'default' }, { name: 'Slow' }, { name: 'slow', paths: ['/b'], timeout: 60_000 }]);
  t.like(config.logging, { appenders: { Out: { type: 'console' } }, loggers: { Shop: { level: 'DEBUG' } } });
});

test('variables give text, which numbers and booleans accept, and a pattern is left alone', (t) => {
  const yaml = `${APP}allowEncodedSlash: \${SLASH}
pools: { default: { threads: '\${THREADS:-\${CORES}}' } }
valves:
  - mine: { key: '\${KEY}', pattern: '\${KEY} \${' }
`;
  const config = load(t, yaml, { env: { SLASH: 'true', CORES: '8', KEY: '{ a: ${CORES} }' } });
  t.like(config, { allowEncodedSlash: true, pools: [{ threads: 8 }] });
  t.deepEqual(config.valves[0].options, { key: '{ a: ${CORES} }', pattern: '${KEY} ${' });
});

test('a rolling pattern is the name of a file, so it takes variables', (t) => {
  const yaml = `${APP}logging:
  appenders:
    file:
      type: file
      dialect: nginx
      pattern: '\${status}'
      rolling: { pattern: '\${DIR}/\${NAME:-access}-%d{yyyy-MM}.log' }
`;
  const { file } = load(t, yaml, { env: { DIR: 'logs', status: 'no' } }).logging.appenders;
  t.like(file, { pattern: '${status}', rolling: { pattern: 'logs/access-%d{yyyy-MM}.log' } });
  t.regex(problemsOf(t, yaml).join(), /^8: the environment variable DIR is not set/);
});

test('appenders may share a file unless it rolls, and only nginx has an escape', (t) => {
  const withSecond = (keys) => `${APP}logging:
  appenders:
    a: { type: file, file: logs/all.log }
    b: { type: file, file: ./logs/all.log, ${keys} }
`;
  t.notThrows(() => load(t, withSecond('dialect: nginx, escape: json')));
  t.regex(problemsOf(t, withSecond('rolling: {}')).join(), /^5: .*"a" writes to the same file/);
  t.regex(problemsOf(t, withSecond('dialect: apache, escape: json')).join(), /^5: logging.appenders.b.escape: only/);
});

test('all mistakes are reported at once, in the order of their lines', (t) => {
  const yaml = `app: gone.ts
limits:
  maxBodySise: 1MiB
  maxPartCount: many
pools:
  default:
    threads: \${THREADS}
    timeout: soon
  bad name: { paths: [/a] }
  reports: {}
valves:
  - rewrite: { file: gone.config }
limits: {}
`;
  const [app, ...others] = problemsOf(t, yaml);
  t.regex(app, /^1: the application module gone.ts does not exist/);
  t.deepEqual(others, [
    '3: unknown key "maxBodySise" in limits; did you mean "maxBodySize"?',
    '4: limits.maxPartCount must be a number, not "many"',
    '7: the environment variable THREADS is not set; set it, or write ${THREADS:-default}',
    '8: pools.default.timeout must be a duration such as 250ms, 30s, 5m or 7 days, not "soon"',
    '9: pools.bad name needs a name of 1 to 64 letters, digits, - or _',
    '10: pools.reports.paths is missing; it must be a list',
    '12: the file "gone.config" does not exist',
    '13: "limits" is given twice; the first is on line 2',
  ]);
});

const laughs = Array.from({ length: 9 }, (_, at) => `a${at + 1}: &a${at + 1} [${`*a${at},`.repeat(9)}]\n`).join('');

for (const [title, yaml, expected] of [
  ['an empty file', '', /^1: app is missing/],
  ['a list for a file', '- a', /^1: the configuration must be a mapping of keys to values, not a list/],
  ['another extension', 'app: app.py', /^1: app must be a .ts, .js or .mjs file/],
  ['a tab', `${APP}limits:\n\tmaxPartCount: 1`, /^3: indent with spaces/],
  ['an open bracket', `${APP}valves: [a`, /^2: not valid YAML/],
  ['a bare variable in braces', `${APP}limits: { maxPartCount: \${N} }`, /^2: .*put quotes around/],
  ['an open variable', `${APP}phaseTimeout: \${A:-1`, /^2: phaseTimeout has a \$\{ that is not closed/],
  ['Markdown fences', ['```yaml', APP, '```'].join('\n'), /remove the Markdown fences/],
  ['two documents', `${APP}---\n${APP}`, /^2: a second YAML document/],
  ['one key in two spellings', `${APP}App: app.ts`, /^2: unknown key "App"/],
  ['a far-off key', `${APP}zzz: 1`, /^2: unknown key "zzz"; the keys are app, limits/],
  ['a number that reads two ways', `${APP}limits: { maxPartCount: 1.000 }`, /^2: 1.000 is ambiguous/],
  ['a bad size', `${APP}limits: { maxBodySize: big }`, /^2: limits.maxBodySize must be a size .* not "big"/],
  ['no threads', `${APP}pools: { default: { threads: 0 } }`, /threads must be at least 1, not 0/],
  ['a timeout that no timer holds', `${APP}phaseTimeout: 30 days`, /between 1ms and 24 days/],
  ['paths for the default pool', `${APP}pools: { default: { paths: [/a] } }`, /paths cannot be given/],
  ['a star within a path', `${APP}pools: { a: { paths: [/a*] } }`, /paths\[0\] must be a path such as/],
  ['one path in two pools', `${APP}pools:\n  a: { paths: [/x] }\n  b: { paths: [/x] }`, /^4: .* a path of a$/],
  ['options beside their valve', `${APP}valves:\n  - rewrite:\n    file: a`, /^3: .*indent a valve's options/],
  ['an appender key', `${APP}logging: { appenders: { a: { type: database, ulr: x } } }`, /did you mean "url"/],
  ['a cycle', `${APP}valves: &v [*v]`, /nested more than 32 deep/],
  ['aliases that multiply', `a0: &a0 x\n${laughs}`, /more than 5000 values/],
  ['a missing anchor', `${APP}valves: *v`, /^2: there is no anchor &v/],
  ['__proto__', `${APP}__proto__: { a: 1 }`, /^2: __proto__ cannot be a key/],
  ['Latin-1', Buffer.from(`${APP}# café`, 'latin1'), /^2: the configuration file is not valid UTF-8/],
]) {
  test(`one clear problem for ${title}`, (t) => {
    const problems = problemsOf(t, yaml);
    t.regex(problems[0], expected);
    t.is(problems.length, 1, problems.join('\n'));
  });
}

test('a message does not repeat the value of a variable', (t) => {
  const [problem] = problemsOf(t, `${APP}phaseTimeout: \${T}`, { env: { T: 'hunter2' } });
  t.regex(problem, /not "\$\{T\}"$/);
});

test('a named file that cannot be taken is reported with the reason', (t) => {
  const yaml = `${APP}valves:\n  - a: { file: latin }\n  - b: { file: . }\n  - c: { file: huge }`;
  const files = { latin: Buffer.from('a\né', 'latin1'), huge: 'x'.repeat(4 * 2 ** 20 + 1) };
  t.deepEqual(problemsOf(t, yaml, { files }), [
    'latin:2: the file is not valid UTF-8; save it as UTF-8',
    '4: the file "." is a folder',
    '5: the file "huge" is larger than 4 MiB',
  ]);
});

test('a configuration file that cannot be read at all is named without a line', (t) => {
  const folder = tempFolder(t);
  mkdirSync(join(folder, 'folder'));
  writeFileSync(join(folder, 'huge'), '#'.repeat(2 ** 20 + 1));
  const causes = { absent: 'does not exist', folder: 'is a folder', huge: 'is larger than 1 MiB' };
  for (const [name, cause] of Object.entries(causes)) {
    const file = join(folder, name);
    t.throws(() => loadConfig(file), { message: `${file}: the configuration file ${cause}` });
  }
});

test('who does not need the app need not have it', (t) => {
  t.regex(load(t, 'app: elsewhere.ts', { needs: [] }).app, /elsewhere\.ts$/);
});

test('parseConfig takes an object without an app', (t) => {
  const folder = tempFolder(t, { rules: 'text' });
  const config = parseConfig({ limits: undefined, valves: [{ a: { file: 'rules' } }] }, { folder });
  t.is(config.readFile('rules'), 'text');
  t.throws(() => parseConfig({ limit: {} }, { folder }), { instanceOf: ConfigError, message: /"limits"/ });
});

test('parseConfig gives a line only for what stands in a file', (t) => {
  const folder = tempFolder(t, { 'bad.yaml': 'limit: {}', 'good.yaml': '\nvalves: [session]' });
  const problemOf = (input) => t.throws(() => parseConfig(input, { folder })).message;
  t.regex(problemOf({ limit: {} }), /^configuration: unknown key/);
  t.is(problemOf({ include: 'absent.yaml' }), 'configuration: the file "absent.yaml" does not exist');
  t.regex(problemOf({ include: 'bad.yaml' }), /bad\.yaml:1: unknown key/);
  const config = parseConfig({ include: 'good.yaml', limits: {} }, { folder });
  t.is(config.locate(['limits']), 'configuration');
  t.regex(config.locate(['valves', 0]), /good\.yaml:2$/);
});

test('any text gives a configuration, or problems with lines', (t) => {
  const words = ['app', 'pools', 'default', 'paths', 'valves', 'logging', 'appenders', 'file', 'type', '${A}', '1'];
  const marks = [': ', '\n', '\n  ', '- ', '{', '}', '[', ']', ', ', '&a ', '*a', '<<', '"', '!!x ', '? ', '~'];
  const text = fc.array(fc.constantFrom(...words, ...marks), { maxLength: 25 }).map((parts) => parts.join(''));
  const { tree } = fc.letrec((tie) => ({
    tree: fc.dictionary(
      fc.constantFrom(...words),
      fc.oneof({ maxDepth: 3 }, fc.jsonValue({ maxDepth: 1 }), tie('tree')),
    ),
  }));
  const property = fc.property(fc.oneof(text, tree.map(JSON.stringify)), (yaml) => {
    const problems = problemsOf(t, yaml);
    return problems.length > 0 && problems.every((problem) => /^[1-9]\d*: \S/.test(problem));
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});
