import { z } from 'zod';

const SECOND = 1000;
const MINUTE = 60 * SECOND;
const HOUR = 60 * MINUTE;
const DAY = 24 * HOUR;

/** Spellings in lower case, and what one of each is worth. */
type Units = readonly (readonly [spelling: RegExp, factor: number])[];

const SIZES: Units = [
  [/^(b|bytes?)?$/, 1],
  [/^kb$/, 1e3],
  [/^mb$/, 1e6],
  [/^gb$/, 1e9],
  [/^tb$/, 1e12],
  // A lone letter is binary, as in nginx and the JVM.
  [/^k(ib?)?$/, 2 ** 10],
  [/^m(ib?)?$/, 2 ** 20],
  [/^g(ib?)?$/, 2 ** 30],
  [/^t(ib?)?$/, 2 ** 40],
];

const DURATIONS: Units = [
  [/^(ms|millis|milliseconds?)?$/, 1],
  [/^(s|secs?|seconds?)$/, SECOND],
  [/^(m|mins?|minutes?)$/, MINUTE],
  [/^(h|hrs?|hours?)$/, HOUR],
  [/^(d|days?)$/, DAY],
  [/^(w|weeks?)$/, 7 * DAY],
];

function measure(value: unknown, units: Units): number | undefined {
  if (typeof value !== 'number' && typeof value !== 'string') return undefined;
  const [, amount, unit = ''] = /^(\d+(?:\.\d+)?)\s*([a-z]*)$/.exec(String(value).trim().toLowerCase()) ?? [];
  const factor = units.find(([spelling]) => spelling.test(unit))?.[1];
  if (amount === undefined || factor === undefined) return undefined;
  // There is no half byte: 1.000 is a thousand to some and one to others, and 1.5 has lost its unit.
  if (factor === 1 && amount.includes('.')) return undefined;
  const result = Math.round(Number(amount) * factor);
  return Number.isSafeInteger(result) ? result : undefined;
}

function quantity(units: Units, expected: string): z.ZodType<number> {
  const written = z.unknown().meta({ type: ['string', 'number'], description: `Takes ${expected}.` });
  return written.transform((value, context) => {
    const result = measure(value, units);
    if (result !== undefined) return result;
    context.issues.push({ code: 'custom', input: value, message: `must be ${expected}`, params: { showValue: true } });
    return z.NEVER;
  });
}

/** Bytes, from `32MiB`, `10 kB` or a number. */
export const size = quantity(SIZES, 'a size such as 512, 10kB or 32MiB');

/** Milliseconds, from `250ms`, `30s`, `7 days` or a number. */
export const duration = quantity(DURATIONS, 'a duration such as 250ms, 30s, 5m or 7 days');
