import { createRequire } from 'node:module';
import { normalize } from 'node:path';
import { z } from 'zod';
import type { Path } from '../config/problems.ts';
import { listOf, nonEmpty, threshold, type TextSettings } from './appender-settings/common.ts';
import { appenderSettings, type AppenderSettings } from './appender-settings/index.ts';
import type * as FormatCheck from './format-check.ts';
import type { Threshold } from './levels.ts';

export type { AppenderSettings };

export interface LoggerSettings {
  /** Absent where it is inherited. */
  level?: Threshold | undefined;
  appenders: string[];
  /** Whether its events also go to the appenders of the loggers above it. */
  additivity: boolean;
}

/** The `logging` section, with defaults filled in. It is plain data, so it can cross to a thread. */
export interface LoggingSettings {
  /** Hold each response until JetStream has its access event. */
  audit?: boolean | undefined;
  /** Record where each logger was called. */
  callerData?: boolean | undefined;
  appenders: Record<string, AppenderSettings>;
  /** The appenders that get access events. */
  access: string[];
  root: { level: Threshold; appenders: string[] };
  loggers: Record<string, LoggerSettings>;
}

/** Whether the root or any other logger names the appender. */
export function takesLogEvents({ root, loggers }: Pick<LoggingSettings, 'root' | 'loggers'>, name: string): boolean {
  return [root, ...Object.values(loggers)].some(({ appenders }) => appenders.includes(name));
}

const require = createRequire(import.meta.url);

const names = listOf(z.string());

const logger = z
  .union([
    z.strictObject({
      level: threshold.optional(),
      appenders: names.default([]),
      additivity: z.boolean().default(true),
    }),
    threshold,
  ])
  .transform((given): LoggerSettings =>
    typeof given === 'string' ? { level: given, appenders: [], additivity: true } : given,
  );

const section = z.strictObject({
  audit: z.boolean().optional(),
  callerData: z.boolean().optional(),
  // The loader replaces these two by what their files say. They are here for editors and for suggestions.
  logback: nonEmpty.optional(),
  logbackAccess: nonEmpty.optional(),
  appenders: z.record(z.string(), appenderSettings).prefault({ db: { type: 'database' }, out: { type: 'console' } }),
  access: names.optional(),
  root: z.strictObject({ level: threshold.default('INFO'), appenders: names.optional() }).prefault({}),
  loggers: z.record(z.string().min(1), logger).prefault({}),
});

type Section = z.output<typeof section>;
type Complain = (path: Path, message: string) => void;

export const loggingSchema = section
  .transform((given, context): LoggingSettings => {
    const complain: Complain = (path, message) => context.addIssue({ code: 'custom', path: [...path], message });
    checkNames(given, complain);
    checkFiles(given, complain);
    const settings = withDefaultRoutes(given);
    for (const [name, appender] of Object.entries(settings.appenders)) {
      if (appender.type === 'database') continue;
      const accessOnly = settings.access.includes(name) && !takesLogEvents(settings, name);
      const settled = { ...appender, ...formatsOf(appender, accessOnly) };
      settings.appenders[name] = settled;
      const subject = settled.type === 'smtp' ? settled.subject : undefined;
      if (!(settled.dialect ?? settled.layout ?? settled.timeZone ?? subject)) continue;
      // Every process and thread reads these settings, and most have no use for the compilers.
      const { formatMistake, needsCallerData } = require('./format-check.js') as typeof FormatCheck;
      const mistake = formatMistake(settled, appender.layout === undefined ? 'pattern' : 'layout');
      if (mistake) complain(['appenders', name, mistake.key], mistake.cause);
      else if ([settled.layout, subject].some((layout) => layout && needsCallerData(layout)))
        settings.callerData ??= true;
    }
    return settings;
  })
  .prefault({});

function checkNames({ appenders, access = [], root, loggers }: Section, complain: Complain): void {
  const defined = Object.keys(appenders);
  const check = (path: Path, wanted: string[]): void => {
    for (const [at, name] of wanted.entries()) {
      if (defined.includes(name)) continue;
      complain([...path, at], `there is no appender named "${name}" (there are: ${defined.join(', ') || 'none'})`);
    }
  };
  // The name becomes that of a JetStream consumer.
  for (const name of defined.filter((each) => !/^[\w-]{1,64}$/.test(each))) {
    complain(['appenders', name], "an appender's name is up to 64 letters, digits, - and _");
  }
  check(['access'], access);
  check(['root', 'appenders'], root.appenders ?? []);
  for (const [name, each] of Object.entries(loggers)) check(['loggers', name, 'appenders'], each.appenders);
}

/** Appenders may share a file, but not one that rolls: each would count its size, and move it, by itself. */
function checkFiles({ appenders }: Section, complain: Complain): void {
  const writers = new Map<string, { name: string; rolls: boolean }>();
  for (const [name, appender] of Object.entries(appenders)) {
    if (appender.type !== 'file') continue;
    const file = normalize(appender.file ?? appender.rolling?.pattern ?? '');
    const rolls = appender.rolling !== undefined;
    const other = writers.get(file);
    if (!other) writers.set(file, { name, rolls });
    else if (rolls || other.rolls) {
      complain(['appenders', name], `"${other.name}" writes to the same file; a file that rolls can have one appender`);
    }
  }
}

/** Which default lists an appender suits, so that no access log gets an application's lines. */
export function defaultRoutesOf(
  appender: TextSettings & { type: string },
  namedInAccess: boolean,
): Record<'access' | 'application', boolean> {
  const { dialect, layout } = formatsOf(appender, namedInAccess);
  return {
    access: Boolean(dialect) || !(Boolean(layout) || ['console', 'smtp'].includes(appender.type)),
    application: Boolean(appender.layout) || !dialect,
  };
}

/** Where a list is not given, it has the appenders that suit it and that no logger names. */
function withDefaultRoutes(given: Section): LoggingSettings {
  const claimed = new Set(Object.values(given.loggers).flatMap(({ appenders }) => appenders));
  const access: string[] = [];
  const root: string[] = [];
  for (const [name, appender] of Object.entries(given.appenders)) {
    if (claimed.has(name)) continue;
    const routes = defaultRoutesOf(appender, given.access?.includes(name) ?? false);
    if (routes.access) access.push(name);
    if (routes.application) root.push(name);
  }
  return {
    ...given,
    appenders: { ...given.appenders },
    access: [...new Set(given.access ?? access)],
    root: { level: given.root.level, appenders: [...new Set(given.root.appenders ?? root)] },
  };
}

/** Settles whether a `pattern` without a `dialect` is for access events or for the application's. */
function formatsOf({ dialect, pattern, layout }: TextSettings, accessOnly: boolean): TextSettings {
  if (dialect === 'json') return { dialect, layout: layout ?? 'json' };
  if (dialect !== undefined || pattern === undefined) return { ...(dialect && { dialect }), ...(layout && { layout }) };
  const isAccessPattern = accessOnly || layout !== undefined || pattern === 'common' || pattern === 'combined';
  return isAccessPattern ? { dialect: 'tomcat', ...(layout && { layout }) } : { pattern: undefined, layout: pattern };
}
