import { z } from 'zod';
import { duration } from '../../config/units.ts';
import { level, listOf, nonEmpty, port, textKeys } from './common.ts';

export const smtpSettings = z.strictObject({
  type: z.literal('smtp'),
  host: nonEmpty.default('localhost'),
  port: port.optional(),
  secure: z.boolean().default(false),
  starttls: z.boolean().optional(),
  username: z.string().optional(),
  password: z.string().optional(),
  from: nonEmpty,
  to: listOf(nonEmpty),
  subject: z.string().optional(),
  bufferSize: z.int().min(1).default(256),
  trigger: z.strictObject({ level: level.optional(), markers: listOf(nonEmpty).optional() }).optional(),
  minInterval: duration.optional(),
  ...textKeys,
});

export type SmtpSettings = z.output<typeof smtpSettings>;
