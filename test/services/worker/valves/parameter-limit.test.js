import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import test from 'ava';
import { startApp } from 'penstock/testing';
import echoApp from '../../../conformance/echo-app.js';

async function start(t, content) {
  const folder = mkdtempSync(join(tmpdir(), 'penstock-limits-'));
  t.teardown(() => rmSync(folder, { recursive: true }));
  writeFileSync(join(folder, 'limits.config'), content);
  const app = await startApp(echoApp, { folder, valves: [{ parameterLimit: { file: 'limits.config' } }] });
  t.teardown(() => app.stop());
  return app;
}

test('the first matching line counts, in a file saved as UTF-16 too', async (t) => {
  const app = await start(t, Buffer.from('\uFEFF/a/b = 2, 5, 512\r\n/a/.*=1\r\n', 'utf16le'));
  t.is((await app.request('GET', '/a/b?x&y')).status, 200);
  t.is((await app.request('GET', '/a/c?x&y')).status, 400);
});

test('a carriage return alone ends a line, as in a rewrite.config', async (t) => {
  const app = await start(t, '# limits\r/a=1\r');
  t.is((await app.request('GET', '/a?x&y')).status, 400);
});

test('every mistake is reported with its line', async (t) => {
  const { message } = await t.throwsAsync(start(t, '# limits\n/a\n/b=1.5\n/c=1,2\n/100%=1\n/(=1\n=1\n/fine=1\n'));
  const causes = ['no "="', 'whole number', '2 numbers', 'write %25', 'never closed', 'no pattern'];
  for (const [at, cause] of causes.entries()) t.regex(message, new RegExp(`limits.config:${at + 2}: .*${cause}`));
  t.notRegex(message, /limits.config:8/);
});

test('patterns that backtrack or repeat an earlier one draw a warning', async (t) => {
  const app = await start(t, '/(a+)+=1\n/(?!api/).*=1\n/(a+)+=2\n');
  const warnings = JSON.stringify(app.logs);
  t.regex(warnings, /limits.config:2: .*needs backtracking/);
  t.regex(warnings, /limits.config:3: this line has no effect/);
  t.notRegex(warnings, /limits.config:1: /);
});
