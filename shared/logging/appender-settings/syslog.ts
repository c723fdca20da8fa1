import { z } from 'zod';
import { nonEmpty, port, textKeys } from './common.ts';

export const syslogSettings = z.strictObject({
  type: z.literal('syslog'),
  host: nonEmpty.default('localhost'),
  port: port.default(514),
  protocol: z.enum(['udp', 'tcp']).default('udp'),
  facility: nonEmpty.default('user'),
  appName: nonEmpty.default('penstock'),
  ...textKeys,
});

export type SyslogSettings = z.output<typeof syslogSettings>;
