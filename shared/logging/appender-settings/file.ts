import { z } from 'zod';
import { size } from '../../config/units.ts';
import { parseFileNamePattern } from '../file-name-pattern.ts';
import { nonEmpty, textKeys } from './common.ts';
import { compilable } from './compilable.ts';

const rolling = z.strictObject({
  pattern: compilable(parseFileNamePattern).optional(),
  maxFileSize: size.refine((bytes) => bytes > 0, 'must be more than 0').optional(),
  maxHistory: z.int().min(0).max(100_000).optional(),
  totalSizeCap: size.optional(),
});

export const fileSettings = z
  .strictObject({ type: z.literal('file'), file: nonEmpty.optional(), rolling: rolling.optional(), ...textKeys })
  .refine(
    (given) => given.file ?? given.rolling?.pattern?.includes('%d'),
    'needs a file, or a rolling pattern with %d',
  );

export type FileSettings = z.output<typeof fileSettings>;

/** Without a pattern of their own, old files are numbered if there is a size limit, and dated if not. */
export function rollingPatternOf({ file = '', rolling }: FileSettings): string {
  return rolling?.pattern ?? `${file}.${rolling?.maxFileSize ? '%i' : '%d'}`;
}
