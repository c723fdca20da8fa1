import { z } from 'zod';
import { size } from '../../config/units.ts';
import { nonEmpty, textKeys } from './common.ts';

const rolling = z.strictObject({
  pattern: nonEmpty.optional(),
  maxFileSize: size.optional(),
  maxHistory: z.int().min(0).optional(),
  totalSizeCap: size.optional(),
});

export const fileSettings = z
  .strictObject({ type: z.literal('file'), file: nonEmpty.optional(), rolling: rolling.optional(), ...textKeys })
  .refine((given) => given.file ?? given.rolling?.pattern, 'needs a file, or a rolling pattern');

export type FileSettings = z.output<typeof fileSettings>;
