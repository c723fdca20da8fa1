import { z } from 'zod';
import { THRESHOLDS, type Threshold } from './levels.ts';

export type AppenderSettings =
  | { type: 'console' }
  | {
      type: 'database';
      /** Absent for `logs.db` in the data folder. */
      url?: string | undefined;
      insertHeaders: boolean;
    };

/** The `logging` section, with defaults filled in. It is plain data, so it can cross to a thread. */
export interface LoggingSettings {
  appenders: Record<string, AppenderSettings>;
  /** The appenders that get access events. */
  access: string[];
  root: { level: Threshold; appenders: string[] };
  loggers: Record<string, Threshold>;
}

/** The file that `sqlite:logs.db`, `sqlite:/var/logs.db` or `sqlite:///var/logs.db` names. */
export function sqlitePath(url: string): string | undefined {
  return /^sqlite:(?:\/\/)?(?!\/\/|:memory:$)(.+)$/.exec(url)?.[1];
}

const level = z.string().toUpperCase().pipe(z.enum(THRESHOLDS));

// The URL may hold a password, so the message does not repeat it.
const url = z.string().refine(sqlitePath, 'only SQLite files are supported: expected sqlite:PATH');

const appender = z.discriminatedUnion(
  'type',
  [
    z.strictObject({ type: z.literal('console') }),
    z.strictObject({ type: z.literal('database'), url: url.optional(), insertHeaders: z.boolean().default(false) }),
  ],
  'expected an appender whose type is database or console',
);

const section = z.strictObject({
  appenders: z.record(z.string(), appender).prefault({ db: { type: 'database' }, out: { type: 'console' } }),
  access: z.array(z.string()).optional(),
  root: z.strictObject({ level: level.default('INFO'), appenders: z.array(z.string()).optional() }).prefault({}),
  loggers: z.record(z.string().min(1), level).prefault({}),
});

export const loggingSchema = section
  .transform(({ appenders, access, root, loggers }, context): LoggingSettings => {
    const names = Object.keys(appenders);
    const complain = (path: PropertyKey[], message: string): void =>
      context.addIssue({ code: 'custom', path, message });
    const known = (path: string[], wanted: string[]): string[] => {
      for (const [at, name] of wanted.entries()) {
        if (names.includes(name)) continue;
        complain([...path, at], `there is no appender named "${name}" (there are: ${names.join(', ') || 'none'})`);
      }
      return [...new Set(wanted)];
    };
    // The name becomes that of a JetStream consumer.
    for (const name of names.filter((each) => !/^[\w-]{1,64}$/.test(each))) {
      complain(['appenders', name], "an appender's name is up to 64 letters, digits, - and _");
    }
    return {
      appenders,
      access: known(['access'], access ?? names.filter((name) => appenders[name]?.type !== 'console')),
      root: { level: root.level, appenders: known(['root', 'appenders'], root.appenders ?? names) },
      loggers,
    };
  })
  .prefault({});
