import test from 'ava';
import fc from 'fast-check';
import { expand } from '#shared/config/variables.js';

const env = { A: 'a', EMPTY: '' };

for (const [written, text, unset = []] of [
  ['x${A}y${A}', 'xaya'],
  ['${EMPTY}', ''],
  ['${EMPTY:-d}', 'd'],
  ['${B:-}', ''],
  ['${B:-sqlite:logs.db}', 'sqlite:logs.db'],
  ['${B:-<${C:-${A}}>}', '<a>'],
  ['${A:-${B}}', 'a'],
  ['${B:-${C}}', '${C}', ['C']],
  ['${constructor}', '${constructor}', ['constructor']],
  ['$A $ {} $${A}', '$A $ {} ${A}'],
]) {
  test(`${written} gives "${text}"`, (t) => t.like(expand(written, env), { text, unset, fault: undefined }));
}

test('malformed references are faults', (t) => {
  for (const written of ['${', '${}', '${A', '${A:-b', '${A:b}', '${1}', `${'${B:-'.repeat(17)}${'}'.repeat(17)}`]) {
    t.truthy(expand(written, env).fault, written);
  }
});

test('a value is never expanded again', (t) => {
  const value = fc.string({ unit: fc.constantFrom('$', '{', '}', 'A', ':-'), minLength: 1 });
  const property = fc.property(value, (A) => void t.is(expand('${B:-${A}}', { A }).text, A));
  fc.assert(property, { seed: 1 });
});

test('braces within a default are taken in pairs, if they pair up', (t) => {
  const texts = ['${A:-%d{HH} x}', '${B:-%d{HH} x}', '${B:-{}'].map((written) => expand(written, env).text);
  t.deepEqual(texts, ['a', '%d{HH} x', '{']);
});
