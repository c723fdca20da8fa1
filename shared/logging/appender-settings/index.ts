import { z } from 'zod';
import { isMapping } from '../../config/tree.ts';
import { textKeys } from './common.ts';
import { databaseSettings } from './database.ts';
import { fileSettings } from './file.ts';
import { smtpSettings } from './smtp.ts';
import { socketSettings } from './socket.ts';
import { syslogSettings } from './syslog.ts';

export const BUILT_IN_APPENDERS: readonly string[] = ['database', 'console', 'file', 'syslog', 'socket', 'smtp'];

const consoleSettings = z.strictObject({ type: z.literal('console'), ...textKeys });

const customSettings = z.strictObject({
  type: z.literal('custom'),
  /** The `type` as written: the name of one of the application's appenders. */
  name: z.string(),
  /** The keys that Penstock does not know. */
  options: z.record(z.string(), z.unknown()),
  ...textKeys,
});

/** Any other type is taken for the application's, and is checked once that is loaded. */
function tagCustom(entry: unknown): unknown {
  if (!isMapping(entry)) return entry;
  const { type, ...rest } = entry;
  if (typeof type !== 'string' || BUILT_IN_APPENDERS.includes(type)) return entry;
  const keys = (ours: boolean): object =>
    Object.fromEntries(Object.entries(rest).filter(([key]) => Object.hasOwn(textKeys, key) === ours));
  return { ...keys(true), type: 'custom', name: type.trim(), options: keys(false) };
}

export const appenderSettings = z.preprocess(
  tagCustom,
  z.discriminatedUnion(
    'type',
    [databaseSettings, consoleSettings, fileSettings, syslogSettings, socketSettings, smtpSettings, customSettings],
    `needs a type: ${BUILT_IN_APPENDERS.join(', ')}, or the name of one of the application's appenders`,
  ),
);

export type AppenderSettings = z.output<typeof appenderSettings>;
export type CustomSettings = z.output<typeof customSettings>;
