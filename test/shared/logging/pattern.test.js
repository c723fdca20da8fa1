import test from 'ava';
import fc from 'fast-check';
import { compileAccessFormat } from '../../../dist/shared/logging/access-format/index.js';
import { PatternError } from '../../../dist/shared/logging/pattern/compile.js';
import { compileJavaDate } from '../../../dist/shared/logging/pattern/java-date.js';
import { compileStrftime } from '../../../dist/shared/logging/pattern/strftime.js';
import { accessRecord } from '../../support/access-record.js';

const NEW_YEAR = Date.parse('2021-01-01T00:08:09.012Z');
const SYNTAX = [...'%%%$${}{}()\\\'",.-!<>^ 059', 'constructor', '__proto__', 'é', '😀'];
const LETTERS = [...'abcdhilmopqrstuvxyzABCDEFGHILMOPRSTUXYZ'];
const WORDS = ['%replace(', '%red(', '%date{', '%{end:', '$http_', '$arg_', '$uri', 'cs(', 'x-P(', 'date', ' time '];
const patterns = fc.string({ unit: fc.constantFrom(...SYNTAX, ...LETTERS, ...WORDS), maxLength: 8 });

test('Java dates follow the zone across a change of year', (t) => {
  const pattern = "EEEE yyyy-MM-dd D YYYY-'W'ww W F h:mm a z X";
  t.is(compileJavaDate(pattern, 'America/New_York')(NEW_YEAR), 'Thursday 2020-12-31 366 2021-W01 5 5 7:08 PM EST -05');
  t.is(compileJavaDate("k K S '' XXX z", 'GMT+5:45')(NEW_YEAR), "5 5 12 ' +05:45 GMT+05:45");
});

test('Java dates follow summer time to the millisecond', (t) => {
  const format = compileJavaDate('HH:mm z', 'Europe/Berlin');
  const change = Date.parse('2024-03-31T01:00:00Z');
  t.deepEqual([format(change - 1), format(change)], ['01:59 CET', '03:00 CEST']);
});

test('strftime prints what date(1) does', (t) => {
  t.is(
    compileStrftime('%c|%G-%V %U %W %j|%r|%-d %_m %^b|%s %z %Z %%', 'UTC')(NEW_YEAR),
    'Fri Jan  1 00:08:09 2021|2020-53 00 00 001|12:08:09 AM|1  1 JAN|1609459689 +0000 UTC %',
  );
});

const printers = {
  'Java dates': (pattern) => compileJavaDate(pattern, 'UTC')(NEW_YEAR),
  strftime: (pattern) => compileStrftime(pattern, 'UTC')(NEW_YEAR),
};
for (const dialect of ['tomcat', 'apache', 'nginx', 'w3c', 'logback', 'aem']) {
  printers[dialect] = (pattern) => compileAccessFormat({ dialect, pattern }).line(accessRecord());
}

for (const [name, print] of Object.entries(printers)) {
  test(`${name}: any pattern either prints or is refused with a cause`, (t) => {
    const outcomes = new Set();
    const property = fc.property(patterns, (pattern) => {
      try {
        const text = print(pattern);
        outcomes.add('printed');
        return !/undefined|NaN|\[object|native code/.test(text);
      } catch (error) {
        outcomes.add('refused');
        return error instanceof PatternError;
      }
    });
    fc.assert(property, { seed: 1, numRuns: 2000 });
    t.is(outcomes.size, 2);
  });
}

const NGINX = '$request $uri $remote_user $http_a $arg_a $field_a $binary_remote_addr';
for (const options of [
  { dialect: 'tomcat', pattern: '%r %U %u %{a}i %{a}r' },
  { dialect: 'aem', pattern: '%r %R %u %{a}i %{a}r' },
  { dialect: 'apache', pattern: '%r %U %u %{a}i %{a}e' },
  { dialect: 'w3c', pattern: 'cs-uri cs-username cs(a) x-P(a) x-R(a)' },
  { dialect: 'logback', pattern: '%r %u %i{a} %reqParameter{a} %requestContent' },
  { dialect: 'json' },
  ...['default', 'json', 'none'].map((escape) => ({ dialect: 'nginx', pattern: NGINX, escape })),
]) {
  test(`${options.dialect}${options.escape ? ` (${options.escape})` : ''}: no value breaks a line`, (t) => {
    const { line, encoding } = compileAccessFormat(options);
    const texts = fc.string({ unit: fc.constantFrom(...'\r\n\0"\\ a%é\u010a\u010d😀', '%0A', '\ud800') });
    const property = fc.property(texts, (text) => {
      const pairs = ['a', text];
      const lists = { requestHeaders: pairs, parameters: pairs, attributes: pairs, logFields: pairs };
      const details = { ...lists, teeRequestBody: text };
      const record = accessRecord({ target: `/${text}?a=${text}`, user: text, remoteAddr: text, details });
      return /^[^\r\n]*\n$/.test(Buffer.from(line(record), encoding).toString('latin1'));
    });
    t.notThrows(() => fc.assert(property, { seed: 1, numRuns: 300 }));
  });
}
