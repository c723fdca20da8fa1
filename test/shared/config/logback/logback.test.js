import { readFileSync } from 'node:fs';
import test from 'ava';
import fc from 'fast-check';
import { fromJdbc } from '#shared/config/jdbc.js';
import { holds, matchesProfiles } from '#shared/config/logback/conditions.js';
import { decodeSnapshot, encodeSnapshot, restoreConfig } from '#shared/config/snapshot.js';
import { loadProject } from '../project.js';

const SAMPLE = readFileSync(new URL('logback.xml', import.meta.url), 'utf8');
const env = { DB_PASSWORD: 'hunter2@/' };

function load(t, xml, { files, keys = '', ...options } = {}) {
  const yaml = `app: app.ts\nlogging: { logback: logback.xml, ${keys} }`;
  return loadProject(t, { 'penstock.yaml': yaml, 'logback.xml': xml, ...files }, { env, ...options });
}

const within = (body) => `<configuration>\n${body}\n</configuration>`;
const used = (kind, body = '') =>
  `<appender name="A" class="x.${kind}">${body}</appender><root><appender-ref ref="A"/></root>`;

test('appenders, filters and loggers become the usual settings', (t) => {
  const { config, warnings, problems } = load(t, SAMPLE);
  t.deepEqual([problems, warnings], [[], []]);
  t.like(config.logging, {
    appenders: {
      STDOUT: { type: 'console', layout: '%d{HH:mm} café %msg%n', filters: [{ threshold: 'WARN' }] },
      'app-file': {
        file: 'logs/app.log',
        layout: '<%level> %msg%n',
        rolling: { pattern: 'logs/app-%d{yyyy-MM-dd}.%i.log.gz', maxFileSize: 10 * 2 ** 20, maxHistory: 30 },
        filters: [{ level: 'DEBUG', onMatch: 'deny', onMismatch: 'neutral' }],
      },
      DB: { url: 'postgresql://shop:hunter2%40%2F@127.0.0.1:5432/logs?sslmode=require' },
      MAIL: { to: ['a@example.com', 'b@example.com'], port: 25, bufferSize: 5, trigger: { markers: ['PAGE'] } },
      SYSLOG: { type: 'syslog', host: '127.0.0.1' },
      db: { type: 'database' },
    },
    access: ['db'],
    root: { level: 'INFO', appenders: ['STDOUT', 'app-file', 'MAIL', 'SYSLOG'] },
    loggers: { 'shop.audit': { level: 'TRACE', appenders: ['DB'], additivity: false } },
  });
});

test('each member replaces variables from its own environment', (t) => {
  const bytes = encodeSnapshot(load(t, SAMPLE, { env: { ...env, LOG_DIR: 'hunter2' } }).snapshot);
  t.false(Buffer.from(bytes).includes('hunter2'));
  const restore = (needs, own) => restoreConfig(decodeSnapshot(bytes), { needs, env: own }).logging.appenders;
  t.like(restore(['logging'], { DB_URL: 'jdbc:mysql:///x', DB_PASSWORD: 'p', LOG_DIR: '/l', LINE: '%m' }), {
    DB: { url: 'mysql://shop:p@localhost/x' },
    STDOUT: { layout: '%m%n' },
    'app-file': { rolling: { pattern: '/l/app-%d{yyyy-MM-dd}.%i.log.gz' } },
  });
  t.is(restore([], {}).DB.type, 'database');
  t.throws(() => restore(['logging'], {}), { message: /logback\.xml:32: the environment variable DB_PASSWORD/ });
});

test('profiles and conditions choose, and the keys beside the file win', (t) => {
  const options = { profile: 'dev', env: { ...env, QUIET: '1' }, keys: 'loggers: { shop.audit: warn }' };
  const { config, warnings } = load(t, SAMPLE, options);
  t.deepEqual(config.logging.root.appenders, ['STDOUT', 'app-file']);
  t.like(config.logging.loggers['shop.audit'], { level: 'WARN', appenders: ['DB'] });
  t.is(warnings[0], 'logback.xml:35: nothing refers to the appender "MAIL"');
});

test('the access file has its own appenders, in the logback dialect', (t) => {
  const access = within(`<appender name="A" class="ConsoleAppender"><encoder><pattern>combined</pattern></encoder>
    </appender><appender-ref ref="A"/>`);
  const xml = within(used('LogcatAppender', '<encoder><pattern>%msg</pattern></encoder>'));
  t.like(load(t, xml, { files: { 'access.xml': access }, keys: 'logbackAccess: access.xml' }).config.logging, {
    appenders: { A: { layout: '%msg%n' }, 'A-2': { dialect: 'logback', pattern: 'combined' } },
    access: ['A-2'],
    root: { level: 'DEBUG', appenders: ['A'] },
  });
});

test('events that no file speaks of go where they would without it', (t) => {
  const own = `appenders: { db: { type: database }, audit: { type: file, file: audit.log } },
    loggers: { shop.audit: { appenders: audit } }`;
  t.deepEqual(load(t, within(''), { keys: own }).config.logging.access, ['db']);

  const hits = "appenders: { hits: { type: console, pattern: '%h %s' }, out: { type: console } }, access: [hits]";
  const yaml = `app: app.ts\nlogging: { logbackAccess: access.xml, ${hits} }`;
  const { config, problems } = loadProject(t, { 'penstock.yaml': yaml, 'access.xml': within('') });
  t.deepEqual([problems, config?.logging.root.appenders], [[], ['out']]);
});

test('includes, property files, definers and timestamps', (t) => {
  const xml = within(`<property file="a.properties"/><timestamp key="year" datePattern="yyyy"/>
    <define name="has" class="x.FileExistsPropertyDefiner"><path>a.properties</path></define>
    <include optional="true" file="no.xml"/><includes><include file="no.xml"/><include resource="b.xml"/></includes>`);
  const files = {
    'a.properties': '# note\ndb.name = a\\\n  \\u00e9',
    'b.xml': `<included>${used('SQLiteAppender', '<filename>${db.name}-${has}-${year}.db</filename>')}</included>`,
  };
  t.regex(load(t, xml, { files }).config.logging.appenders.A.url, /^sqlite:aé-true-\d{4}\.db$/);
});

test("Spring Boot's base.xml has a stand-in", (t) => {
  const { config } = load(t, within('<include resource="org/springframework/boot/logging/logback/base.xml"/>'));
  t.like(config.logging, { root: { appenders: ['CONSOLE', 'FILE'] }, appenders: { FILE: { file: 'spring.log' } } });
});

test('a declared code page is honoured', (t) => {
  const { config } = load(t, Buffer.from(SAMPLE.replace('UTF-8', 'ISO-8859-1'), 'latin1'));
  t.regex(config.logging.appenders.STDOUT.layout, /café/);
});

test('what makes no event go astray is a warning', (t) => {
  const xml = within(`<jmxConfigurator\n/>\n${used('FileAppender', '<file>a</file>\n<append>false</append>')}`);
  t.deepEqual(load(t, xml).warnings, [
    'logback.xml:5: <append> is ignored: a file is never emptied',
    'logback.xml:2: <jmxConfigurator> in <configuration> is ignored',
  ]);
});

test('a fixed window keeps as many archives, as .gz', (t) => {
  const policy = '<rollingPolicy class="FixedWindowRollingPolicy" fileNamePattern="a.%i.zip" maxIndex="3"/>';
  const { config, warnings } = load(t, within(used('RollingFileAppender', `<file>a</file>${policy}`)));
  t.deepEqual(config.logging.appenders.A.rolling, { pattern: 'a.%i.gz', maxHistory: 3, maxFileSize: 10 * 2 ** 20 });
  t.deepEqual(warnings, ['logback.xml:2: archives are .gz files, not .zip']);
});

test('a fixed window that does not start at 1 is a warning', (t) => {
  const policy = '<rollingPolicy class="FixedWindowRollingPolicy" fileNamePattern="a.%i" minIndex="0"/>';
  const { warnings } = load(t, within(used('RollingFileAppender', `<file>a</file>${policy}`)));
  t.deepEqual(warnings, ['logback.xml:2: archives are numbered from 1, not from minIndex']);
});

const doubling = Array.from({ length: 30 }, (_, at) => `<property name="p${at + 1}" value="\${p${at}}\${p${at}}"/>`);

for (const [title, body, expected] of [
  ['an unknown class', used('KafkaAppender'), /"KafkaAppender" is not known/],
  ['an unknown reference', '<root><appender-ref ref="B"/></root>', /no appender named "B"/],
  ['a bad level', '<root level="loud"/>', /level must be one of/],
  ['code in a filter', used('ConsoleAppender', '<filter><evaluator/></filter>'), /code is not run/],
  ['code in a condition', `<if condition='new Date().isOdd()'><then/></if>`, /Java code is not run/],
  ['JNDI', used('DBAppender', '<connectionSource class="JNDIConnectionSource"/>'), /JDBC <url>/],
  ['a URL', '<include url="file:a.xml"/>', /nothing is fetched/],
  ['a cycle', '<include file="logback.xml"/>', /includes itself/],
  ['an entity', '<root level="&a;"/>', /not valid XML: undefined entity/],
  ['properties that multiply', `<property name="p0" value="x"/>${doubling.join('')}`, /grows past/],
]) {
  test(`an error with its line for ${title}`, (t) => {
    const { problems } = load(t, within(body));
    t.regex(problems[0], /^logback\.xml:2: /);
    t.regex(problems[0], expected);
  });
}

test('a file that declares entities is refused', (t) => {
  const xml = `<!DOCTYPE configuration [<!ENTITY a SYSTEM "app.ts">]>${within('&a;')}`;
  t.deepEqual(load(t, xml).problems, ['logback.xml:1: entities are not read; use <property> or <include>']);
});

test('a file that ends too soon is reported at its last line', (t) => {
  t.regex(load(t, '<configuration>\n<root/>\n').problems[0], /^logback\.xml:2: not valid XML: unclosed tag/);
});

test('conditions', (t) => {
  const lookUp = (name) => ({ a: 'Prod' })[name];
  t.true(holds('isDefined("a") && !(isDefined("b") || p("a").contains("x"))', lookUp));
  t.true(holds('"prod".equals(property("a").toLowerCase()) || false && false', lookUp));
  t.false(holds('p("a").isEmpty() || !p("b").isEmpty()', lookUp));
  const results = ['a, b', 'a & b', '!b & (a | c)'].map((each) => matchesProfiles(each, (name) => name === 'a'));
  t.deepEqual(results, [true, false, true]);
});

test('JDBC URLs', (t) => {
  t.is(fromJdbc({ jdbc: 'jdbc:sqlite:a.db?x=1' }), 'sqlite:a.db');
  t.is(fromJdbc({ jdbc: 'jdbc:postgresql:logs' }), 'postgresql://localhost/logs');
  t.is(fromJdbc({ jdbc: 'jdbc:mariadb://h:1/d?user=u&password=p&useSSL=false' }), 'mariadb://u:p@h:1/d');
});

test('a damaged file gives a configuration, or problems with lines', (t) => {
  const parts = SAMPLE.split(/(?<=>)|(?=<)|(")/).filter(Boolean);
  const texts = parts.flatMap((part, at) => (/[<>"=]/.test(part) ? [] : [at]));
  const junk = fc.constantFrom('', '${', '${dir}', '${a:-{}', '__proto__', 'ASYNC', '!(', '0', '<if/>', ...parts);
  const edits = fc.array(fc.tuple(fc.constantFrom(...texts), junk), { minLength: 1, maxLength: 3 });
  const property = fc.property(edits, (changes) => {
    const { config, problems } = load(t, Object.assign([...parts], Object.fromEntries(changes)).join(''));
    t.is(config === undefined, problems.length > 0);
    for (const problem of problems) t.regex(problem, /^logback\.xml:[1-9]\d*: \S/);
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
});
