import { z } from 'zod';
import { pathPattern } from '../../config/valve-scope.ts';
import { LEVELS, THRESHOLDS } from '../levels.ts';

const DIALECTS = ['tomcat', 'apache', 'nginx', 'w3c', 'logback', 'aem', 'json'] as const;

export const level = z.string().trim().toUpperCase().pipe(z.enum(LEVELS));
export const threshold = z.string().trim().toUpperCase().pipe(z.enum(THRESHOLDS));
export const port = z.int().min(1).max(65_535);
export const nonEmpty = z.string().trim().min(1);

/** A list, or its only item. */
export function listOf<Item>(item: z.ZodType<Item>): z.ZodType<Item[]> {
  return z.preprocess((value) => (Array.isArray(value) ? (value as unknown[]) : [value]), z.array(item));
}

const reply = z.enum(['accept', 'deny', 'neutral']);

const filter = z
  .strictObject({
    threshold: threshold.optional(),
    level: level.optional(),
    marker: listOf(nonEmpty).optional(),
    onMatch: reply.optional(),
    onMismatch: reply.optional(),
  })
  .refine(
    (given) => [given.threshold, given.level, given.marker].filter(Boolean).length === 1,
    'must have exactly one of threshold, level and marker',
  );

/** `404`, `5xx` or `400-499`, as the first and the last status that it covers. */
const statusRange = z.unknown().transform((value, context): [number, number] => {
  const text = typeof value === 'string' || typeof value === 'number' ? String(value).trim() : '';
  if (/^[1-9]xx$/i.test(text)) return [Number(text[0]) * 100, Number(text[0]) * 100 + 99];
  const [, first, last = first] = /^([1-9]\d\d)(?:\s*-\s*([1-9]\d\d))?$/.exec(text) ?? [];
  if (Number(first) <= Number(last)) return [Number(first), Number(last)];
  const message = 'must be a status such as 404, 5xx or 400-499';
  context.issues.push({ code: 'custom', input: value, message, params: { showValue: true } });
  return z.NEVER;
});

const condition = z
  .strictObject({
    status: listOf(statusRange).optional(),
    paths: listOf(pathPattern).optional(),
    attribute: nonEmpty.optional(),
  })
  .refine((given) => Object.values(given).some(Boolean), 'needs a status, paths or an attribute');

/** The keys of every appender: which of its events it keeps. */
export const selectionKeys = {
  filters: listOf(filter).optional(),
  when: condition.optional(),
  unless: condition.optional(),
};

/**
 * The keys of an appender that writes text. Once the whole section is read, `pattern` is always an access pattern and
 * has its `dialect`, and the pattern of application events is always in `layout`.
 */
export const textKeys = {
  ...selectionKeys,
  dialect: z.enum(DIALECTS).optional(),
  pattern: z.string().min(1).optional(),
  layout: z.string().min(1).optional(),
  /** As in nginx's `log_format`. */
  escape: z.enum(['default', 'json', 'none']).optional(),
  timeZone: nonEmpty.optional(),
};

export type FilterSettings = z.output<typeof filter>;
export type ConditionSettings = z.output<typeof condition>;
export type TextSettings = z.output<z.ZodObject<typeof textKeys>>;
