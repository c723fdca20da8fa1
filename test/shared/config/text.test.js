import test from 'ava';
import fc from 'fast-check';
import { decodeText } from '#shared/config/text.js';

const ENCODERS = [
  (text) => Buffer.from(text),
  (text) => Buffer.from(text, 'utf16le'),
  (text) => Buffer.from(text, 'utf16le').swap16(),
];

test('text reads the same however it was saved', (t) => {
  const line = fc.stringMatching(/^[a-z]{4,8}: [a-zé日]{1,4}$/);
  const ways = [fc.constantFrom(...ENCODERS), fc.constantFrom('', '\uFEFF'), fc.constantFrom('\n', ' \r\n', '\t\r')];
  const property = fc.property(fc.array(line), ...ways, (lines, encode, mark, ending) => {
    t.is(decodeText(encode(mark + lines.join(ending))), lines.join('\n'));
  });
  fc.assert(property, { seed: 1 });
});

test('no-break spaces indent like spaces', (t) => {
  t.is(decodeText(Buffer.from('a:\n\u00A0\u00A0b: c\u00A0d')), 'a:\n  b: c\u00A0d');
});

test('what is not text is refused with its line', (t) => {
  t.is(t.throws(() => decodeText(Buffer.from('a\r\nb\r\ncafé', 'latin1')), { message: /UTF-8/ }).line, 3);
  t.is(t.throws(() => decodeText(Buffer.from('a first line\nb\0')), { message: /not text/ }).line, 2);
});
