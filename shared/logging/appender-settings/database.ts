import { z } from 'zod';
import { duration } from '../../config/units.ts';
import { nonEmpty, selectionKeys } from './common.ts';

/** The file that `sqlite:logs.db`, `sqlite:/var/logs.db` or `sqlite:///var/logs.db` names. */
export function sqlitePath(url: string): string | undefined {
  return /^sqlite:(?:\/\/)?(?!\/\/|:memory:$)(.+)$/.exec(url)?.[1];
}

// The URL may hold a password, so the message does not repeat it.
const url = z
  .string()
  .refine(
    (text) => sqlitePath(text) ?? /^(postgres(ql)?|mysql|mariadb):\/\//.test(text),
    'must start with sqlite:, postgres:// or mysql://',
  );

const names = z.strictObject({
  tablePrefix: z.string().optional(),
  tableSuffix: z.string().optional(),
  columnPrefix: z.string().optional(),
  columnSuffix: z.string().optional(),
  tables: z.record(z.string(), nonEmpty).optional(),
  columns: z.record(z.string(), nonEmpty).optional(),
  resolver: nonEmpty.optional(),
});

export const databaseSettings = z.strictObject({
  type: z.literal('database'),
  /** Absent for `logs.db` in the data folder. */
  url: url.optional(),
  insertHeaders: z.boolean().default(false),
  maxHistory: duration.optional(),
  names: names.optional(),
  ...selectionKeys,
});

export type DatabaseSettings = z.output<typeof databaseSettings>;
