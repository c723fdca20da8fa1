import { renameSync, writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import test from 'ava';
import { Watcher } from '#services/cli/watch.js';
import { stampOf, watchedFiles } from '#services/cli/watched-files.js';
import { tempFolder } from '../../support/folder.js';
import { until } from '../../support/wait.js';

const FILES = {
  'penstock.yaml': 'app: ./app.ts\ninclude: [more.yaml, { file: local.yaml, optional: true }]\n',
  'more.yaml': 'valves: [{ rewrite: { file: rules.config } }]\n',
  'rules.config': '',
  'app.ts': `import { a } from './lib/a.js';\nawait import("./lib");`,
  'lib/a.ts': `import data from '../data.json';\nimport '../app.ts';`,
  'lib/index.ts': '',
  'data.json': '{}',
  'logs/access.json': '',
  '.penstock/admin.json': '',
};

test('it watches what the configuration names and the application imports, and nothing else', (t) => {
  const folder = tempFolder(t, FILES);
  const files = [...watchedFiles(join(folder, 'penstock.yaml'))];
  t.deepEqual(
    files
      .filter(stampOf)
      .map((file) => relative(folder, file))
      .sort(),
    ['app.ts', 'data.json', 'lib/a.ts', 'lib/index.ts', 'more.yaml', 'penstock.yaml', 'rules.config'],
  );
  t.true(files.includes(join(folder, 'local.yaml')));
});

test('a burst of saves is one reload, and a file is still watched after it was replaced or broken', async (t) => {
  const folder = tempFolder(t, FILES);
  const save = (name, text) => {
    writeFileSync(join(folder, 'swap'), text);
    renameSync(join(folder, 'swap'), join(folder, name));
  };
  const stopping = new AbortController();
  t.teardown(() => stopping.abort());
  let reloads = 0;
  const ended = new Watcher(join(folder, 'penstock.yaml')).run(async () => reloads++, stopping.signal);
  for (const name of ['rules.config', 'lib/a.ts', 'app.ts']) save(name, '\n');
  await until(() => reloads === 1);
  save('more.yaml', 'valves: [');
  await until(() => reloads === 2);
  save('more.yaml', FILES['more.yaml']);
  await until(() => reloads === 3);
  stopping.abort();
  await ended;
  t.is(reloads, 3);
});
