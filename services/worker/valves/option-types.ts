import { z } from '../../../shared/app/index.ts';

/** A list, or a single item that stands for a list of one. */
export function listOf<Item>(item: z.ZodType<Item>): z.ZodType<Item[]> {
  const list = z.array(item).min(1, 'must not be empty');
  return z.preprocess((value) => (typeof value === 'string' ? [value] : value), list);
}

export const word = z.string().trim().min(1, 'must not be empty');
