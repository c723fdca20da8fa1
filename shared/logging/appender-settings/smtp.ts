import { z } from 'zod';
import { duration } from '../../config/units.ts';
import { compileLayout } from '../layout/index.ts';
import { level, listOf, nonEmpty, port, textKeys } from './common.ts';
import { compilable } from './compilable.ts';

const DAY_MS = 86_400_000;

export const smtpSettings = z.strictObject({
  type: z.literal('smtp'),
  host: nonEmpty.default('localhost'),
  port: port.optional(),
  secure: z.boolean().default(false),
  starttls: z.boolean().optional(),
  username: z.string().optional(),
  password: z.string().optional(),
  from: nonEmpty,
  to: listOf(nonEmpty).refine(({ length }) => length > 0, 'needs an address'),
  subject: compilable((subject) => compileLayout(subject, {})).default('%logger{20} - %m'),
  bufferSize: z.int().min(1).max(10_000).default(256),
  trigger: z.strictObject({ level: level.optional(), markers: listOf(nonEmpty).optional() }).optional(),
  minInterval: duration.refine((ms) => ms <= DAY_MS, 'must be at most 1 day').default(60_000),
  ...textKeys,
});

export type SmtpSettings = z.output<typeof smtpSettings>;
