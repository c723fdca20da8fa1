import { execFileSync } from 'node:child_process';
import test from 'ava';
import fc from 'fast-check';
import { backtracksLinearly } from '#shared/regex/backtracking.js';
import { nativeMatcher, re2Matcher } from '#shared/regex/engines.js';
import { compileRegex } from '#shared/regex/index.js';
import { parse } from '#shared/regex/parse.js';
import { simplify } from '#shared/regex/simplify.js';

const r = String.raw;
const treeOf = (source) => simplify(parse(source, false).tree);

/** A pattern, a text that it matches, and texts that it does not. */
const LINEAR = [
  ['^/a$', '/a', '/a\n', '/ab', 'x/a'],
  ['a|b', 'b', 'ab'],
  ['.', '😀', '\n', '\r', '\x85', '\u2028'],
  ['(?s).', '\n', ''],
  ['(?d).', '\r', '\n'],
  ['(?i)ké', 'Ké', 'kÉ', '\u212aé'],
  ['(?iu)ké', 'KÉ', 'ke'],
  ['(a(?i)b)c', 'aBc', 'Abc', 'abC'],
  ['(?i)[^a]', 'b', 'A'],
  ['(?x) a b # comment', 'ab', 'a b'],
  [r`\Qa.\E+`, 'a..', 'ab', 'a.a.'],
  [r`\x41\u0042\0103\cA\x{1F600}\uD83D\uDE00`, 'ABC\x01😀😀', 'ABC'],
  [r`\w\d\s`, '_1\v', 'é1 ', 'a٣ ', 'a1\xa0'],
  [r`(?U)\w\d`, 'é٣', '-1'],
  [r`\p{Alpha}\P{Punct}`, 'ab', 'éb', 'a$'],
  [r`\p{Lu}\p{IsGreek}\pL`, 'Éα𐐀', 'éαa', 'Éaa'],
  [r`\h\R\v`, '\xa0\r\n\f', '\n\n\n'],
  [r`\Aa\b-\Z`, 'a-', 'a-\n'],
  ['[a-c[x-z]]+', 'ay', 'm', '['],
  ['[a-z&&[^aeiou]]', 'b', 'e', '&'],
  ['[^a[b]]', 'c', 'a', 'b'],
  [r`[]\d-x]+`, ']-x1', 'a'],
  ['[[:alpha:]]', ':', 'b'],
  ['/[^/]++/x', '/ab/x', '//x'],
  ['/a(/|$).*', '/a', '/ab'],
  ['/(a+)+x', '/aax', '/aa', 'aax'],
];

const BACKTRACKING = [
  ['^/(?!api/).*', '/apis', '/api/x'],
  [r`.*(?<!\.js)`, 'a.css', 'a.js'],
  [r`(?<q>a|b)\k<q>\11`, 'bbb1', 'abb1'],
  [r`(?i)(.)\1`, 'aA', 'éÉ'],
  ['a*+a?b|a*+a', 'aab', 'aa'],
  ['(?>a|ab)c', 'ac', 'abc'],
  [r`a$\s*`, 'a\r\n', 'a\n\n', 'a '],
  [r`(?m)a$\s^b`, 'a\nb', 'a b'],
  ['(?:ab){1001}', 'ab'.repeat(1001), 'ab'],
];

for (const [linear, rows] of [
  [true, LINEAR],
  [false, BACKTRACKING],
]) {
  test(`patterns that are ${linear ? '' : 'not '}linear match as in Java`, (t) => {
    for (const [source, good, ...bad] of rows) {
      const regex = compileRegex(source);
      t.deepEqual([regex.linear, regex.matches(good), regex.exec(good)?.[0]], [linear, true, good], source);
      for (const text of bad) t.deepEqual([regex.matches(text), regex.exec(text)], [false, null], `${source} ${text}`);
    }
  });
}

test('groups are numbered and filled as in Java', (t) => {
  for (const [source, text, ...groups] of [
    ['(?<name>a)(b)?(c*)?', 'a', 'a', undefined, ''],
    ['(.*)/(.*)', 'a/b/c', 'a/b', 'c'],
    ['(.*?)/(.*)', 'a/b/c', 'a', 'b/c'],
    ['(?:(a)|b)*', 'ab', 'a'],
    ['(a*)*(b)', 'aab', '', 'b'],
    [r`(?>a+)(b)(?>c|d)(e)\2`, 'abcee', 'b', 'e'],
    [r`(?i)(a)\1`, 'Aa', 'A'],
  ]) {
    const regex = compileRegex(source);
    t.deepEqual(regex.exec(text), [text, ...groups], source);
    t.is(regex.groupCount, groups.length);
  }
  t.deepEqual(compileRegex('/(a)', { ignoreCase: true }).exec('/A'), ['/A', 'A']);
});

test('a mistake, or what cannot be honoured, is refused with its cause', (t) => {
  for (const [source, message] of [
    ['(a', /"\(a": a \( is never closed/],
    ['a)', /closes nothing/],
    ['[a', /\[ is never closed/],
    ['*.html', /\* has nothing to repeat/],
    ['/users/{id}', /must begin a count/],
    ['a{2,1}', /not a possible count/],
    ['[z-a]', /no valid end/],
    ['a\\', /lone backslash/],
    [r`\y`, /no meaning/],
    ['(?P<n>a)', /named group/],
    ['(?z)', /unknown flag/],
    [r`\p{Nope}`, /not a known character class/],
    [r`\p{InGreek}`, /blocks/],
    [r`\X`, /not supported/],
    [r`(a)?\1`, /may not have matched/],
    [r`(a)(?i)\1`, /only if the whole pattern/],
    ['(?!x)(?:(a)|b)*', /optional inside a repetition/],
    ['(.*?|b)++', /may be empty/],
    ['('.repeat(101), /nested more than 100/],
    ['a'.repeat(40_000), /longer than/],
  ]) {
    t.throws(() => compileRegex(source), { message });
  }
});

test('only patterns that cannot blow up are left to the native engine', (t) => {
  for (const source of [r`^/users/(\d+)/([^/]+)/?$`, r`(.*)\.(gif|jpe?g)`, r`10(\.\d{1,3}){3}`, '/(en|de)(/.*)?']) {
    t.true(backtracksLinearly(treeOf(source)), source);
  }
  const explosive = ['(a+)+', '(a|a)*', '(a*)*', 'a*a*a*a*', '(.*a){8}', '(a|a)'.repeat(50), 'a?'.repeat(60)];
  for (const source of explosive.map((start) => `^/${start}[bc]$`)) {
    t.false(backtracksLinearly(treeOf(source)), source);
    // With backtracking this would not end.
    t.like(compileRegex(source), { linear: true });
    t.is(compileRegex(source).exec(`/${'a'.repeat(20_000)}!`), null);
  }
});

test('re2js is loaded by the first pattern that needs it', (t) => {
  const script = `
    const { compileRegex } = await import(${JSON.stringify(import.meta.resolve('#shared/regex/index.js'))});
    const { cache } = (await import('node:module')).createRequire(process.execPath);
    for (const source of ['/a/(.*)', '(?!a).*', '(a+)+']) {
      compileRegex(source);
      console.log(Object.keys(cache).some((file) => file.includes('re2js')));
    }`;
  t.is(String(execFileSync(process.execPath, ['--input-type=module', '-e', script])), 'false\nfalse\ntrue\n');
});

const joined = (item, maxLength, glue = '') =>
  fc.array(item, { minLength: 1, maxLength }).map((items) => items.join(glue));

test('every shortcut gives what re2js gives, and a simplified tree matches what the written one does', (t) => {
  const char = fc.constantFrom('a', 'b', '/', '.', '[ab]', '[^/]', r`\s`);
  const count = fc.constantFrom('', '', '', '*', '+', '?', '*?', '{1,2}');
  const piece = fc.oneof(
    { arbitrary: fc.tuple(char, count).map((parts) => parts.join('')), weight: 5 },
    { arbitrary: fc.constantFrom('^', '$', r`\b`, 'a*+', '[^/]++'), weight: 1 },
  );
  const group = fc.tuple(joined(joined(piece, 2), 2, '|'), fc.constantFrom('', '?', '??'));
  const pattern = joined(
    fc.oneof(
      piece,
      group.map(([body, optional]) => `(${body})${optional}`),
    ),
    3,
  );
  const texts = fc.array(fc.string({ unit: fc.constantFrom(...'aab/\n'), maxLength: 4 }), { minLength: 20 });
  let matched = 0;
  const property = fc.property(pattern, texts, (source, samples) => {
    const regex = compileRegex(source);
    const references = [nativeMatcher(parse(source, false).tree), re2Matcher(treeOf(source))].filter(Boolean);
    for (const text of samples) {
      if (regex.matches(text)) matched++;
      for (const reference of references) t.deepEqual(regex.exec(text), reference.exec(text), `${source} ${text}`);
    }
  });
  fc.assert(property, { seed: 1, numRuns: 400 });
  t.true(matched > 500);
});

test('quoted text matches itself and nothing longer', (t) => {
  const quotable = fc.string({ unit: 'binary' }).filter((text) => !text.includes('\\E'));
  const property = fc.property(fc.oneof(quotable, fc.stringMatching(/^[ -/?[-^{-}]*$/)), (text) => {
    const regex = compileRegex(`(\\Q${text}\\E)`);
    t.deepEqual([regex.exec(text), regex.exec(`${text}x`)], [[text, text], null]);
  });
  fc.assert(property, { seed: 1 });
});

test('any jumble of syntax either works or is refused in our own words', (t) => {
  const token = fc.constantFrom(...'ab1,[]^$-(){}?*+|\\ #:<>=!.QEkxu', '&&', '(?', '(?x)', '(?i)', '\\1', '\ud800');
  const property = fc.property(joined(token, 10), (source) => {
    let regex;
    try {
      regex = compileRegex(source);
    } catch (error) {
      t.is(error.cause.constructor, Error, source);
      return;
    }
    for (const text of ['', 'a', 'ab']) t.is(regex.matches(text), regex.exec(text) !== null, source);
  });
  fc.assert(property, { seed: 1, numRuns: 3000 });
});
