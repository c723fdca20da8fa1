import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { startApp } from 'penstock/testing';
import echoApp from './echo-app.js';

/** Declares one test for each suite in a file of cases recorded from Tomcat. */
export function replay(test, file) {
  const { suites } = JSON.parse(readFileSync(new URL(`cases/${file}`, import.meta.url), 'utf8'));
  for (const suite of suites) test(`${file}: ${suite.name}`, (t) => replaySuite(t, suite));
}

async function replaySuite(t, { files, valves, limits = {}, invalid, cases }) {
  const folder = mkdtempSync(join(tmpdir(), 'penstock-cases-'));
  t.teardown(() => rmSync(folder, { recursive: true }));
  for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);

  const starting = startApp(echoApp, { folder, valves, limits });
  if (invalid) {
    await t.throwsAsync(starting, { message: /^(?:configuration|\S+:\d+): / });
    return;
  }
  const app = await starting;
  t.teardown(() => app.stop());
  for (const { name, request, expect } of cases) {
    const { method, target, headers } = request;
    const whole = request.body === undefined ? undefined : Buffer.from(request.body, 'latin1');
    // A large body reaches the parsers in chunks, which may end anywhere.
    for (const body of whole ? [whole, byteByByte(whole)] : [undefined]) {
      await compare(t, name, expect, await app.request(method, target, { headers, body }));
    }
  }
}

async function* byteByByte(bytes) {
  for (const byte of bytes) yield Uint8Array.of(byte);
}

async function compare(t, name, expect, response) {
  t.is(response.status, expect.status, name);
  const { headers, ...fields } = expect.echo ?? {};
  const echo = expect.echo ? await response.json() : {};
  compareEach(t, name, expect.headers, response.headers);
  compareEach(t, name, fields, echo);
  compareEach(t, name, headers, echo.headers);
}

/** Null stands for absent, and `{ regex }` for any text that matches. */
function compareEach(t, name, expected = {}, actual = {}) {
  for (const [key, value] of Object.entries(expected)) {
    if (typeof value?.regex === 'string') t.regex(actual[key], new RegExp(value.regex), `${name}: ${key}`);
    else t.deepEqual(actual[key] ?? null, value, `${name}: ${key}`);
  }
}
