import { spawnSync } from 'node:child_process';
import { symlinkSync } from 'node:fs';
import { join, resolve } from 'node:path';
import test from 'ava';
import { tempFolder } from '../../support/folder.js';

const COMMAND = resolve('bin/penstock.js');
const APP = `import { defineApp } from 'penstock';\nexport default defineApp({ endpoints: [] });`;

function check(t, files, ...flags) {
  const cwd = tempFolder(t, { ...files, 'node_modules/.keep': '' });
  symlinkSync(process.cwd(), join(cwd, 'node_modules', 'penstock'));
  return spawnSync(process.execPath, [COMMAND, 'check', '--config', 'penstock.yaml', ...flags], {
    cwd,
    encoding: 'utf8',
  });
}

test('a sound configuration is one line and exit code 0', (t) => {
  const result = check(t, { 'penstock.yaml': 'app: app.mjs', 'app.mjs': APP });
  t.like(result, { status: 0, stdout: 'penstock.yaml and its application are valid\n', stderr: '' });
});

test('each mistake is a line, and the exit code is 1', (t) => {
  const { status, stderr } = check(t, { 'penstock.yaml': 'app: app.mjs\npool: {}\nphaseTimeout: 0', 'app.mjs': APP });
  t.is(status, 1);
  t.regex(stderr, /^penstock\.yaml:2: unknown key "pool".*\npenstock\.yaml:3: phaseTimeout .*\n$/);
});

test('the application is checked against the file', (t) => {
  const { status, stderr } = check(t, { 'penstock.yaml': 'app: app.mjs\nvalves:\n  - absent', 'app.mjs': APP });
  t.is(status, 1);
  t.regex(stderr, /^penstock\.yaml:3: .*absent/);
});

test('a profile is chosen by its flag, and warnings do not fail', (t) => {
  const files = {
    'penstock.yaml': 'app: app.mjs\nprofiles: { old: { logging: { logback: logback.xml } } }',
    'logback.xml': '<configuration>\n<jmxConfigurator/></configuration>',
    'app.mjs': APP,
  };
  const stderr = 'logback.xml:2: warning: <jmxConfigurator> in <configuration> is ignored\n';
  t.like(check(t, files, '--profile', 'old'), { status: 0, stderr });
});
