import { domainToASCII } from 'node:url';
import { z } from 'zod';

export const pathPattern = z
  .string()
  .trim()
  .regex(/^(\/[^*?#]*|(\/[^*?#]*)?\/\*)$/, 'must be a path such as /reports, or a prefix such as /reports/*');

// A pattern that can never match would silently switch its valve off.
const scopePath = pathPattern.refine(
  (pattern) => !/\/\/|\/\.\.?(\/|$)|%(?!2F)[\da-fA-F]{2}|[\\{}]/.test(pattern),
  'must be written as a decoded and normalised path: no %XX, //, dot segment or {parameter}',
);

const scopeHost = z
  .string()
  .trim()
  .regex(
    /^(\*|(\*\.)?[\p{L}\p{M}\p{N}_-]+(\.[\p{L}\p{M}\p{N}_-]+)*\.?|\[[\da-f:.]+\])$/iu,
    'must be a host name without a port, such as example.com or *.example.com',
  )
  .transform((name) => (domainToASCII(name) || name.toLowerCase()).replace(/\.$/, ''));

function oneOrMore<Item>(item: z.ZodType<Item>): z.ZodType<Item[] | undefined> {
  const list = z.array(item).min(1, 'must not be empty');
  return z.preprocess((value) => (typeof value === 'string' ? [value] : value), list).optional();
}

/** The requests that a valve is limited to. */
export const scopeSchema = z.object({ paths: oneOrMore(scopePath), hosts: oneOrMore(scopeHost) });

export type ValveScope = Partial<z.output<typeof scopeSchema>>;

export const SCOPE_KEYS = ['paths', 'hosts'] as const;

/** Which limit a key beside a valve's name stands for, if any. */
export function scopeKeyOf(key: string): keyof ValveScope | undefined {
  return SCOPE_KEYS.find((name) => name === key.toLowerCase() || name === `${key.toLowerCase()}s`);
}

/** The keys of an entry in `valves` that name a valve. There should be one. */
export function valveNamesIn(entry: object): string[] {
  const keys = Object.keys(entry);
  return keys.length === 1 ? keys : keys.filter((key) => !scopeKeyOf(key));
}
