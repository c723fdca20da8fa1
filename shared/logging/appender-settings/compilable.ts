import type { z } from 'zod';
import { PatternError } from '../pattern/compile.ts';
import { nonEmpty } from './common.ts';

/** A pattern that `compile` accepts, so that a mistake in it is found with the configuration's others. */
export function compilable(compile: (pattern: string) => unknown): z.ZodType<string> {
  return nonEmpty.superRefine((pattern, context) => {
    try {
      compile(pattern);
    } catch (error) {
      if (!(error instanceof PatternError)) throw error;
      context.addIssue({ code: 'custom', message: error.message });
    }
  });
}
