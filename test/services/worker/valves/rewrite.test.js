import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { outcome, serve } from './rewrite-support.js';

const ON_QUERY = 'RewriteCond %{QUERY_STRING} q=(.*)\n';

// The recorded cases are in test/conformance. These are Tomcat's faults, and what it lacks.
const CASES = [
  ['B escapes an ampersand', 'RewriteRule /(.*) /to?v=$1 [B]', '/a%26b=c', '/to?v=a%26b=c'],
  ['B escapes nothing twice', 'RewriteRule /(.*) /to?v=$1 [B]', '/a%25%3F', '/to?v=a%25%3f'],
  ['NE keeps the query', 'RewriteRule /a /b [R,NE]', '/a?x=%26%2B+', '302 /b?x=%26%2B+'],
  ['NE keeps the escapes of the path', 'RewriteRule /a/(.*) /$1 [R,NE]', '/a/%2541%20', '302 /%2541%20'],
  ['NE decodes what the rule escapes', 'RewriteRule /(.*) /b?arg=P1\\%3d$1 [R,NE]', '/z', '302 /b?arg=P1=z'],
  ['NE puts the query before a fragment', 'RewriteRule /a /b#top [R,NE]', '/a?x=1', '302 /b?x=1#top'],
  ['NE lets no line break out', 'RewriteRule (?s)/a(.*) /b$1 [R,NE]', '/a%0D%0Ax', '302 /b%0D%0Ax'],
  ['a plus of the query stays', 'RewriteRule /a /b?n=1&%{QUERY_STRING}', '/a?x=1+2%2B', '/b?n=1&x=1+2%2B'],
  ['a captured plus stays', `${ON_QUERY}RewriteRule /a /b/%1?t=%1`, '/a?q=1+2', '/b/1+2?t=1+2'],
  ['REQUEST_PATH is not decoded again', 'RewriteRule .* /b%{REQUEST_PATH} [R]', '/%2541%3F', '302 /b/%2541%3f'],
  ['nor is a part of it', 'RewriteCond %{REQUEST_PATH} /(.*)\nRewriteRule .* /b/%1', '/%2541', '/b/%41'],
  ['a lone percent sign is text', 'RewriteRule /a /100\\%', '/a', '/100%'],
  ['a result above the root', `${ON_QUERY}RewriteRule /a /%1`, '/a?q=%2e%2e%2fx', '400'],
  ['a relative result starts at the root', 'RewriteRule /a/b index.html', '/a/b', '/index.html'],
  ['a group cannot name another host', 'RewriteRule /go(.*) /$1 [R]', '/go/example.org', '302 /example.org'],
  ['an IPv6 origin', 'RewriteRule /a http://[::1]:81/[b] [R]', '/a', '302 http://[::1]:81/%5Bb%5D'],
  ['R with any status', 'RewriteRule /a /b [R=503]', '/a', '503 /b'],
  ['a host that is malformed', 'RewriteRule .* a/b [H]', '/a', '400'],
  ['THE_REQUEST', 'RewriteCond %{THE_REQUEST} "=GET /a?b HTTP/1.1"\nRewriteRule /a - [G]', '/a?b', '410'],
  ['the empty comparison', 'RewriteCond %{QUERY_STRING} =""\nRewriteRule /a /b', '/a', '/b'],
  ['a last condition with OR', 'RewriteCond a =b [OR]\nRewriteRule /a /b', '/a', '/a'],
  ["Apache's forms", 'RewriteEngine On\nRewriteBase /\nRewriteRule /a /b [PT,END]\nRewriteRule /b /c', '/a', '/b'],
  ['RewriteEngine Off', 'RewriteEngine off\nRewriteRule /a /b', '/a', '/a'],
  ['letter case and spaces', 'rewriterule /a /b [nc, r=301]', '/A', '301 /b'],
  ['a map that is declared later', 'RewriteRule /(.*) /${up:$1}\nRewriteMap up int:toupper', '/a', '/A'],
];

for (const [name, rules, target, expected] of CASES) {
  test(name, async (t) => {
    const { app } = await serve(t, rules);
    t.is(await outcome(app, target), expected);
  });
}

test('a valve that is not enabled passes everything', async (t) => {
  const { app } = await serve(t, 'RewriteRule .* - [F]', { options: { enabled: 'false' } });
  t.is(await outcome(app, '/a'), '/a');
});

test('inline rules keep their look-ups, and a later valve sees the new REQUEST_URI', async (t) => {
  const rules = ['RewriteMap up int:toupper', 'RewriteRule /(.*) /${up:$1}'];
  const { app } = await serve(t, 'RewriteRule .* /to%{REQUEST_URI} [R]', { before: [{ rewrite: { rules } }] });
  t.is(await outcome(app, '/a%20b'), '302 /to/A%20B');
});

test('an encoded slash stays one where it is allowed', async (t) => {
  const rules = 'RewriteRule /r/(.*) /to/$1 [R]\nRewriteRule /w/(.*) /to/$1';
  const { app } = await serve(t, rules, { allowEncodedSlash: true });
  t.is(await outcome(app, '/r/a%2fb%25'), '302 /to/a%2Fb%25');
  t.is(await outcome(app, '/w/a%2fb%25'), '/to/a%2Fb%');
  t.is(await outcome(app, '/r/a%252Fb'), '302 /to/a%252Fb');
  t.is(await outcome(app, '/w/a%252Fb'), '/to/a%252Fb');
});

test('a cookie goes out with a redirect, and its value cannot add attributes', async (t) => {
  const { app } = await serve(t, 'RewriteRule /a /b [R,CO=v:%{HTTP:X-V}::0:/]');
  const { headers } = await app.request('GET', '/a', { headers: { 'X-V': 'a; Secure' } });
  t.is(String(headers['set-cookie']), 'v=a%3B%20Secure; Max-Age=0; Expires=Thu, 01 Jan 1970 00:00:10 GMT; Path=/');
});

test('file tests see nothing outside the root', async (t) => {
  const rules = ['d', 's', 'f'].map((kind) => `RewriteCond %{HTTP:X-Name} -${kind}\nRewriteRule /a /${kind}`);
  rules.push('RewriteCond %{REQUEST_FILENAME} !-f\nRewriteRule /.*txt /missing');
  const files = { 'www/full.txt': 'x', 'www/sub/empty.txt': '', 'www-private/key.txt': 'x' };
  const { app, folder } = await serve(t, rules.join('\n'), { files, options: { root: 'www' } });
  symlinkSync(join(folder, 'www-private'), join(folder, 'www/out'), 'junction');
  const kindOf = (name) => outcome(app, '/a', { 'X-Name': name });

  t.deepEqual(await Promise.all(['/sub', '/full.txt', '/sub/empty.txt'].map(kindOf)), ['/d', '/s', '/f']);
  const outside = ['/..', '/../www-private/key.txt', '/out/key.txt', join(folder, 'rewrite.config')];
  for (const name of [...outside, '/full.txt/x', `/${'x'.repeat(5000)}`, '']) t.is(await kindOf(name), '/a', name);
  t.is(await outcome(app, '/full.txt'), '/full.txt');
  t.is(await outcome(app, '/other.txt'), '/missing');
});

test('rnd gives each choice, and txt the whole value', async (t) => {
  const rules = 'RewriteMap r rnd:m.txt\nRewriteMap t txt:m.txt\nRewriteRule /r /${r:k}\nRewriteRule /t /${t:k}';
  const { app } = await serve(t, rules, { files: { 'm.txt': 'k\ta|b\n' } });
  const seen = await Promise.all(Array.from({ length: 60 }, () => outcome(app, '/r')));
  t.deepEqual([...new Set(seen)].sort(), ['/a', '/b']);
  t.is(await outcome(app, '/t'), '/a|b');
});

test("the application's functions are maps", async (t) => {
  const rewriteMaps = { twice: (key) => (key === 'x' ? null : key + key), late: () => Promise.reject(new Error('no')) };
  const rules = `RewriteMap two app:twice
    RewriteMap twice com.example.TwiceMap
    RewriteRule /late /\${late:a}
    RewriteRule /(.) /\${two:$1|none}/\${twice:b}`;
  const { app } = await serve(t, rules, { rewriteMaps });
  t.is(await outcome(app, '/a'), '/aa/bb');
  t.is(await outcome(app, '/x'), '/none/bb');
  t.is(await outcome(app, '/late'), '500');
  t.regex(JSON.stringify(app.logs), /rewriteMaps.late must return a string/);
});

test('a loop ends with an error that names its line', async (t) => {
  const { app } = await serve(t, 'RewriteRule /same - [N]\nRewriteRule /(a+) /$1$1 [N]');
  t.is(await outcome(app, '/same'), '500');
  t.is(await outcome(app, '/a'), '500');
  t.regex(JSON.stringify(app.logs), /rewrite.config:1: the rules loop.*rewrite.config:2: the result has grown/);
});
