import test from 'ava';
import fc from 'fast-check';
import { duration, size } from '#shared/config/units.js';

test('sizes', (t) => {
  const cases = { '32MiB': 33_554_432, '10 kB': 10_000, '1.5k': 1536, ' 2 GB ': 2e9, '7 bytes': 7, 512: 512 };
  for (const [text, bytes] of Object.entries(cases)) t.is(size.parse(text), bytes, text);
  t.is(size.parse(0), 0);
});

test('durations', (t) => {
  const cases = { '250ms': 250, '30s': 30_000, '5m': 300_000, '1.5 Hours': 5_400_000, '7 days': 604_800_000, 40: 40 };
  for (const [text, ms] of Object.entries(cases)) t.is(duration.parse(text), ms, text);
});

test('what is unclear is refused', (t) => {
  for (const value of ['', 's', -1, 1.5, '1.000', '1,5k', '3 parsecs', '9'.repeat(30), NaN, null, [1]]) {
    t.false(size.safeParse(value).success || duration.safeParse(value).success, String(value));
  }
});

test('any text is refused or gives a whole number', (t) => {
  const texts = fc.oneof(fc.string(), fc.stringMatching(/^\d{1,18}(\.\d+)? ?[kmgsd]?i?b?$/));
  const property = fc.property(texts, fc.constantFrom(size, duration), (text, schema) => {
    const { data = 0 } = schema.safeParse(text);
    t.true(Number.isSafeInteger(data) && data >= 0);
  });
  fc.assert(property, { seed: 1 });
});
