import { join } from 'node:path';
import test from 'ava';
import fc from 'fast-check';
import { startApp } from 'penstock/testing';
import { rewrite } from '../../../../dist/services/worker/valves/rewrite/index.js';
import { tempFolder } from '../../../support/folder.js';
import { outcome, serve } from './rewrite-support.js';

const SEEDED = { seed: 4, numRuns: 3000 };

/** The valve alone, which is quick enough to make thousands of times. */
function create(rules, warn = () => {}) {
  const context = { app: { rewriteMaps: { m: (key) => key } }, readFile: () => rules, warn };
  return rewrite.create({ file: 'r.config', enabled: true }, context);
}

test('every mistake is reported, with its place and a suggestion', async (t) => {
  const mistakes = [
    ['RewriteRul /a /b', 'did you mean RewriteRule?'],
    ['RewriteRule /a /b [Last,forbiden]', 'did you mean forbidden?'],
    ['RewriteRule /a /b [R=permanant]', 'did you mean permanent?'],
    ['RewriteRule /a /${page:$1}', 'did you mean pages?'],
    ['RewriteMap up int:touper', 'did you mean toupper?'],
    ['RewriteRule /a /b [P]', 'the proxy valve'],
    ['RewriteRule /a /b [L', 'closing bracket'],
    ['RewriteRule "/a /b', 'never closed'],
    ['RewriteRule /a /b [CO=a:b:c:soon]', 'number of seconds'],
    ['RewriteRule /a /b [S=-1]', 'number of rules'],
    ['RewriteCond %{FOO:x} a', 'HTTP:, ENV: or SSL:'],
    ['RewriteBase /shop', 'can only be /'],
    [`RewriteRule /a ${'${pages:'.repeat(9000)}`, 'more than 16 deep'],
  ];
  const rules = [...mistakes.map(([line]) => line), 'RewriteMap pages txt:pages.txt'].join('\n');
  const { message } = await t.throwsAsync(serve(t, rules, { files: { 'pages.txt': 'a b\nalone\n' } }));
  const lines = message.split('\n');
  t.is(lines.length, mistakes.length + 1);
  t.regex(message, /pages.txt:2: the key "alone" has no value/);
  for (const [at, [, cause]] of mistakes.entries()) {
    t.true(lines.find((line) => line.includes(`rewrite.config:${at + 1}: `))?.includes(cause), cause);
  }
});

test('mistakes in options and inline rules have their line in penstock.yaml', async (t) => {
  const yaml = `app: app.mjs
valves:
  - rewrite:
      rules: |
        RewriteRule /a /b
        RewriteRule /c
  - rewrite: { rules: '', root: absent }
  - rewrite: {}
`;
  const app = `import { defineApp } from '${import.meta.resolve('penstock')}'; export default defineApp({});`;
  const folder = tempFolder(t, { 'penstock.yaml': yaml, 'app.mjs': app });
  const { message } = await t.throwsAsync(startApp(join(folder, 'penstock.yaml')));
  t.regex(message, /yaml:6: RewriteRule needs.*\n.*yaml:7: the root "absent".*\n.*yaml:8: .*either file or rules/);
});

test('what Tomcat accepts but cannot be meant is a warning', (t) => {
  for (const [rules, expected] of [
    ['RewriteRule /(?!api/).* /b', /needs backtracking/],
    ['RewriteRule /a /%{REQUEST_URL}', /did you mean REQUEST_URI\?/],
    ['RewriteRule /(a) /$2', /\$2 is always empty/],
    ['RewriteRule /a /a%20b', /%2 is always empty/],
    ['RewriteRule /a [F]', /put - before flags/],
    ['RewriteRule /a https://example.com/', /without the flag R/],
    ['RewriteCond $0 -f\nRewriteRule /a /b', /no root option/],
    ['RewriteCond $0 =a [NC]\nRewriteRule /a /b', /NC has no effect/],
    ['RewriteCond $0 a', /no rule follows/],
  ]) {
    const warnings = [];
    create(rules, (warning) => warnings.push(warning));
    t.is(warnings.length, 1, rules);
    t.regex(warnings[0], /^r\.config:1: /);
    t.regex(warnings[0], expected);
  }
});

test('explain names each line that fires, and a condition that stops one', (t) => {
  const valve = create('RewriteRule /x /y\nRewriteCond a b\nRewriteRule /a /c\nRewriteRule /a /b [L]');
  const lines = [];
  const request = { path: '/a', queryString: null, sent: { target: '/a' }, explain: (line) => lines.push(line) };
  valve.invoke(request, {}, { restart() {} });
  t.deepEqual(lines, [
    'the condition at r.config:2 does not hold, so r.config:3 is passed over',
    'r.config:4: RewriteRule /a /b [L]: /a becomes /b',
  ]);
});

test('any text compiles, or gives errors of our own with their lines', (t) => {
  const pieces = String.raw`/a (.*) $ % $1 %1 ${'${'} %{ } m: | : , = " \ # ! [ ] - -f < int: HTTP: R CO= E= S= NE é`;
  const piece = fc.oneof(fc.constantFrom(...pieces.split(' ')), fc.string({ unit: 'binary', maxLength: 1 }));
  const word = fc.array(piece, { minLength: 1, maxLength: 5 }).map((parts) => parts.join(''));
  const directive = fc.constantFrom('RewriteRule', 'RewriteRule /a', 'RewriteCond', 'RewriteMap', 'RewriteEngine', '');
  const line = fc.tuple(directive, fc.array(word, { maxLength: 3 })).map((words) => words.flat().join(' '));
  const counts = { compiled: 0, refused: 0 };
  const property = fc.property(fc.array(line, { minLength: 1, maxLength: 2 }), (lines) => {
    try {
      create(lines.join('\n'));
      counts.compiled++;
      return true;
    } catch ({ message }) {
      counts.refused++;
      const isCrash = /Cannot read|is not (a function|iterable)|call stack|Invalid regular|URI malformed/.test(message);
      return !isCrash && message.split('\n').every((cause) => /^r\.config:\d+: \S/.test(cause));
    }
  });
  fc.assert(property, SEEDED);
  t.true(counts.compiled > 100 && counts.refused > 100);
});

test('any text in a path is decoded once, wherever the rules put it', async (t) => {
  const rules = 'RewriteRule (?s)/r/(.*) /w/$1 [R]\nRewriteRule (?s)/w/(.*) /to/$1?v=$1 [B]';
  const { app } = await serve(t, rules);
  const piece = fc.constantFrom(...'%?;&=+ #é😀\n', '%41', '%2F', '%3f', '%25');
  const property = fc.asyncProperty(fc.array(piece, { minLength: 1 }), async (pieces) => {
    const text = pieces.join('');
    const location = (await outcome(app, `/r/${encodeURIComponent(text)}`)).replace('302 ', '');
    const { path, params } = await (await app.request('GET', location)).json();
    return path === `/to/${text}` && params.v.join() === text;
  });
  await t.notThrowsAsync(fc.assert(property, { ...SEEDED, numRuns: 300 }));
});
