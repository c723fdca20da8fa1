import { z } from 'zod';
import { duration } from '../../config/units.ts';
import { nonEmpty, selectionKeys } from './common.ts';
import { suggest } from '../../config/suggest.ts';
import { messageOf } from '../../errors.ts';
import { resolveNames } from '../tables/names.ts';
import { COLUMN_NAMES, TABLE_NAMES } from '../tables/schema.ts';
import { parseDatabaseUrl, URL_EXPECTED } from '../tables/url.ts';

function renaming(kind: string, standard: string[]): z.ZodType<Record<string, string>> {
  return z.record(z.string(), nonEmpty).superRefine((given, context) => {
    for (const key of Object.keys(given)) {
      if (standard.some((name) => name.toLowerCase() === key.toLowerCase())) continue;
      const near = suggest(key, standard);
      const hint = near === undefined ? `there are: ${standard.join(', ')}` : `did you mean "${near}"?`;
      context.addIssue({ code: 'custom', path: [key], message: `there is no ${kind} "${key}" (${hint})` });
    }
  });
}

const names = z
  .strictObject({
    tablePrefix: z.string().optional(),
    tableSuffix: z.string().optional(),
    columnPrefix: z.string().optional(),
    columnSuffix: z.string().optional(),
    tables: renaming('table', TABLE_NAMES).optional(),
    columns: renaming('column', COLUMN_NAMES).optional(),
    resolver: nonEmpty.optional(),
  })
  .superRefine((settings, context) => {
    try {
      resolveNames(settings);
    } catch (error) {
      context.addIssue({ code: 'custom', message: messageOf(error) });
    }
  });

export const databaseSettings = z.strictObject({
  type: z.literal('database'),
  /** Absent for `logs.db` in the data folder. */
  url: z.string().refine(parseDatabaseUrl, URL_EXPECTED).optional(),
  insertHeaders: z.boolean().default(false),
  // A bare 7 is 7 ms, which would empty the tables.
  maxHistory: duration.refine((ms) => ms >= 1000, 'must be a second or more, with its unit, such as 7 days').optional(),
  names: names.optional(),
  ...selectionKeys,
});

export type DatabaseSettings = z.output<typeof databaseSettings>;
