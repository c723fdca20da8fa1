// Logback's appender classes, as the settings of ours.
import type { Layer } from '../layer.ts';
import type { Reading, Settings } from './reading.ts';
import { withoutSpringWords } from './spring.ts';

/** Which events a file is about. */
export type Side = 'application' | 'access';

type Translate = (appender: Reading, side: Side) => Settings;

const CLASSES = new Map<string, [type: string, translate: Translate]>([
  ['ConsoleAppender', ['console', readConsole]],
  ['LogcatAppender', ['console', readLogcat]],
  ['FileAppender', ['file', readFile]],
  ['RollingFileAppender', ['file', readRollingFile]],
  ['DBAppender', ['database', readDatabase]],
  ['SQLiteAppender', ['database', readSqlite]],
  ['SocketAppender', ['socket', readSocket]],
  ['SyslogAppender', ['syslog', readSyslog]],
  ['SMTPAppender', ['smtp', readSmtp]],
]);

/** Without its filters. Empty, and reported, where its events would have nowhere to go. */
export function readAppender(appender: Reading, side: Side): Settings {
  const [type, translate] = CLASSES.get(appender.kind) ?? [];
  if (!translate) {
    const known = [...CLASSES.keys(), 'AsyncAppender'].join(', ');
    return refused(appender, `the appender class "${appender.kind}" is not known; the classes are ${known}`);
  }
  return { type: appender.literal(type), ...translate(appender, side) };
}

function refused(element: Reading, cause: string): Settings {
  element.refuse(cause);
  return {};
}

/** The line's format, from an encoder, a layout, or a layout within an encoder. */
function readFormat(appender: Reading, side: Side, change: (pattern: string) => string = String): Settings {
  const encoder = appender.part('encoder') ?? appender;
  const layout = encoder.part('layout') ?? appender.part('layout') ?? encoder;
  for (const part of [appender, encoder, layout]) {
    part.pass('immediateFlush');
    part.expect('charset', /utf-?8|ascii/i, 'text is written as UTF-8');
  }
  if (layout !== appender && /json|logstash|^Ecs/i.test(layout.kind)) {
    layout.warn(`${layout.kind} becomes JSON lines with Penstock's own fields`);
    layout.passAll();
    return { [side === 'access' ? 'dialect' : 'layout']: layout.literal('json') };
  }
  const pattern = layout.setting('pattern', (text) => change(withoutSpringWords(text)));
  if (layout !== appender && !/^(PatternLayout(Encoder)?)?$/.test(layout.kind)) {
    layout.warn(
      `the class ${layout.kind} is not run: lines are plain text, in ${pattern ? 'its' : 'the default'} pattern`,
    );
  }
  return formatOf(pattern, side);
}

function formatOf(pattern: Layer | undefined, side: Side): Settings {
  if (side === 'application') return { layout: pattern };
  return pattern ? { dialect: { ...pattern, value: 'logback' }, pattern } : {};
}

function readConsole(appender: Reading, side: Side): Settings {
  appender.expect('target', /^System\.out$/i, 'the console is standard output');
  appender.pass('withJansi');
  return readFormat(appender, side);
}

/** Logcat ends each line itself. */
function readLogcat(appender: Reading, side: Side): Settings {
  return readFormat(appender, side, (pattern) => (/%n\b/.test(pattern) ? pattern : `${pattern}%n`));
}

function readFile(appender: Reading, side: Side): Settings {
  appender.expect('append', /^true$/i, 'a file is never emptied');
  appender.expect('prudent', /^false$/i, 'files are not locked, so give each log sink its own');
  appender.pass('lazy', 'bufferSize');
  return { file: appender.setting('file'), ...readFormat(appender, side) };
}

/** Logback's KB, MB and GB are powers of 1024. */
function binarySize(text: string): string {
  return text.replace(/(^|:-)(\d+) *([kmg])bs?(?=\}|$)/gi, '$1$2$3iB');
}

function readRollingFile(appender: Reading, side: Side): Settings {
  const policy = appender.part('rollingPolicy');
  if (!policy) return refused(appender, 'a RollingFileAppender needs a <rollingPolicy>');
  if (!/^(TimeBased|SizeAndTimeBased|FixedWindow)RollingPolicy$/.test(policy.kind)) {
    return refused(policy, `the rolling policy "${policy.kind}" is not known`);
  }
  const triggers = [policy, policy.part('timeBasedFileNamingAndTriggeringPolicy'), appender.part('triggeringPolicy')];
  const [maxFileSize] = triggers.flatMap((trigger) => trigger?.setting('maxFileSize', binarySize) ?? []);
  const unlessZero = (limit: Layer | undefined): Layer | undefined => (limit?.value === '0' ? undefined : limit);
  policy.pass('cleanHistoryOnStart');
  if (/\.zip$/i.test(policy.text('fileNamePattern') ?? '')) policy.warn('archives are .gz files, not .zip');
  const rolling = {
    pattern: policy.setting('fileNamePattern', (pattern) => pattern.replace(/\.zip$/i, '.gz')),
    maxFileSize,
    maxHistory: unlessZero(policy.setting('maxHistory')),
    totalSizeCap: unlessZero(policy.setting('totalSizeCap', binarySize)),
  };
  if (policy.kind === 'FixedWindowRollingPolicy') {
    const minIndex = Number(policy.text('minIndex') ?? 1);
    const count = Number(policy.text('maxIndex') ?? 7) - minIndex + 1;
    if (!(count > 0))
      return refused(policy, 'minIndex and maxIndex must be numbers, the first no greater than the second');
    if (minIndex !== 1) policy.warn('archives are numbered from 1, not from minIndex');
    rolling.maxHistory = policy.literal(count);
    rolling.maxFileSize ??= policy.literal('10MiB');
  } else if (maxFileSize && !/%\d*i|\$\{/.test(String(rolling.pattern?.value))) {
    policy.warn('maxFileSize is ignored, as the fileNamePattern has no %i');
    rolling.maxFileSize = undefined;
  }
  return { ...readFile(appender, side), rolling: policy.mapping(rolling) };
}

function readDatabase(appender: Reading): Settings {
  const source = appender.part('connectionSource');
  const pool = source?.part('dataSource') ?? source;
  const jdbc = pool?.setting('url') ?? pool?.setting('jdbcUrl');
  if (!pool || !jdbc) return refused(pool ?? appender, 'a DBAppender needs a <connectionSource> with a JDBC <url>');
  const [, driver] = /^jdbc:(?!postgresql:|mysql:|mariadb:|sqlite:)(\w+):/i.exec(String(jdbc.value)) ?? [];
  if (driver)
    return refused(pool, `${driver} is not supported; the databases are PostgreSQL, MySQL, MariaDB and SQLite`);
  pool.pass('driverClass', 'driverClassName');
  appender.pass('sqlDialect');
  const login = { user: pool.setting('user') ?? pool.setting('username'), password: pool.setting('password') };
  return {
    url: pool.mapping({ jdbc, ...login }),
    insertHeaders: appender.setting('insertHeaders'),
    names: readNames(appender),
  };
}

function readNames(appender: Reading): Layer | undefined {
  const resolver = appender.part('dbNameResolver');
  if (!resolver || resolver.kind === 'DefaultDBNameResolver') return undefined;
  if (resolver.kind !== 'SimpleDBNameResolver') {
    resolver.refuse(`the class ${resolver.kind} is not run; use names.resolver in penstock.yaml`);
    return undefined;
  }
  return resolver.mapping({
    tablePrefix: resolver.setting('tableNamePrefix'),
    tableSuffix: resolver.setting('tableNameSuffix'),
    columnPrefix: resolver.setting('columnNamePrefix'),
    columnSuffix: resolver.setting('columnNameSuffix'),
  });
}

function readSqlite(appender: Reading): Settings {
  return {
    url: appender.setting('filename', (name) => `sqlite:${name}`),
    maxHistory: appender.setting('maxHistory'),
    names: readNames(appender),
  };
}

function readSocket(appender: Reading): Settings {
  appender.warn('a SocketAppender sends JSON lines, not serialised Java objects');
  appender.pass('lazy');
  return { host: appender.setting('remoteHost'), port: appender.setting('port') ?? appender.literal(4560) };
}

function readSyslog(appender: Reading, side: Side): Settings {
  appender.pass('lazy');
  return {
    host: appender.setting('syslogHost'),
    port: appender.setting('port'),
    facility: appender.setting('facility'),
    ...formatOf(appender.setting('suffixPattern'), side),
  };
}

function readSmtp(appender: Reading, side: Side): Settings {
  const evaluator = appender.part('evaluator');
  if (evaluator && evaluator.kind !== 'OnErrorEvaluator' && evaluator.kind !== 'OnMarkerEvaluator') {
    return refused(evaluator, "an evaluator's code is not run; mail is triggered by an error or by a marker");
  }
  const markers = evaluator?.texts('marker') ?? [];
  const recipients = appender.texts('to').flatMap(({ value, place }) => {
    const addresses = String(value).includes('${') ? [String(value)] : String(value).split(',');
    return addresses.map((address) => ({ value: address.trim(), place }));
  });
  appender.pass('asynchronousSending');
  return {
    host: appender.setting('smtpHost'),
    port: appender.setting('smtpPort') ?? appender.literal(25),
    secure: appender.setting('SSL'),
    starttls: appender.setting('STARTTLS'),
    ...Object.fromEntries(['username', 'password', 'from', 'subject'].map((key) => [key, appender.setting(key)])),
    to: appender.list(recipients),
    bufferSize: (appender.part('cyclicBufferTracker') ?? appender).setting('bufferSize'),
    trigger: markers.length > 0 ? appender.mapping({ markers: appender.list(markers) }) : undefined,
    ...readFormat(appender, side),
  };
}
