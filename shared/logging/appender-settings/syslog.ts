import { z } from 'zod';
import { nonEmpty, port, textKeys } from './common.ts';

/** A facility's position is its number in RFC 5424. The names are logback's. */
// prettier-ignore
export const FACILITIES = ['kern', 'user', 'mail', 'daemon', 'auth', 'syslog', 'lpr', 'news', 'uucp', 'cron',
  'authpriv', 'ftp', 'ntp', 'audit', 'alert', 'clock', 'local0', 'local1', 'local2', 'local3', 'local4', 'local5',
  'local6', 'local7'] as const;

export const syslogSettings = z.strictObject({
  type: z.literal('syslog'),
  host: nonEmpty.default('localhost'),
  port: port.default(514),
  protocol: z.enum(['udp', 'tcp']).default('udp'),
  facility: z.string().trim().toLowerCase().pipe(z.enum(FACILITIES)).default('user'),
  appName: nonEmpty.regex(/^[!-~]{1,48}$/, 'must be up to 48 ASCII characters, without spaces').default('penstock'),
  ...textKeys,
});

export type SyslogSettings = z.output<typeof syslogSettings>;
