import test from 'ava';
import fc from 'fast-check';
import { SequenceSet } from '#services/log-sink/appenders/database/sequence-set.js';

test('it agrees with a Set, through its text', (t) => {
  const property = fc.property(fc.array(fc.nat(20), { maxLength: 60, size: 'max' }), (numbers) => {
    const model = new Set();
    let text = '';
    for (const number of numbers) {
      const set = new SequenceSet(text);
      t.is(set.add(number), !model.has(number));
      model.add(number);
      text = set.toString();
    }
    t.is(text.split('-').length - 1, [...model].filter((number) => !model.has(number - 1)).length);
  });
  fc.assert(property, { seed: 1 });
});

test('too many gaps close the oldest', (t) => {
  const set = new SequenceSet();
  for (let number = 0; number <= 2000; number += 2) set.add(number);
  t.regex(set.toString(), /^0-2,4-4,/);
});
