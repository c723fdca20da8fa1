import { existsSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { startApp } from 'penstock/testing';
import { parse, stringify } from 'yaml';
import { checkApp } from '#services/worker/thread/check-app.js';
import { loadConfig } from '#shared/config/load.js';
import { tempFolder } from '../support/folder.js';
import { blocksOf, isComposeFile, pages, REPOSITORY } from './pages.js';

/** What the examples name without showing it. */
const SURROUNDINGS = {
  'app.ts': `
    import { defineApp, defineValve } from 'penstock';
    const tenant = defineValve({ name: 'tenant', invoke: (request, response, next) => next() });
    export default defineApp({ valves: [tenant], users: { find: () => null } });`,
  'orders.ts': 'export const orders = { connect() {}, close() {}, find: (id: number) => (id === 1 ? { id } : null) };',
  'base.yaml': '{}',
  'defaults.yaml': '{}',
  'prod-logging.yaml': '{}',
  'rewrite.config': '',
  'parameter_limit.config': '',
  'logback.xml': '<configuration/>',
  'logback-access.xml': '<configuration/>',
};

/** The penstock.yaml of which a block is a part: some of its sections, or some appenders. */
function completed(code) {
  const shown = parse(code) ?? {};
  if (Object.values(shown).some((value) => value.type)) {
    return stringify({ app: './app.ts', logging: { appenders: shown } });
  }
  return 'app' in shown ? code : `${code}app: ./app.ts\n`;
}

for (const { place, code } of blocksOf('yaml').filter((block) => !isComposeFile(block))) {
  test(`the configuration at ${place} passes the check`, async (t) => {
    const file = join(tempFolder(t, { ...SURROUNDINGS, 'penstock.yaml': completed(code) }), 'penstock.yaml');
    const profile = Object.keys(parse(code)?.profiles ?? {}).join() || undefined;
    const { config } = loadConfig(file, { env: { DB_PASSWORD: 'secret' }, profile });
    t.deepEqual(await checkApp(config), []);
  });
}

/** By page: a request to its application, and the answer. */
const ANSWERS = {
  'docs/actors.md': ['POST', '/counters/a', { total: 1 }],
  'docs/application.md': ['GET', '/orders/1', { id: 1 }],
};

async function start(t, code) {
  const folder = tempFolder(t, { ...SURROUNDINGS, 'app.ts': code, 'penstock.yaml': 'app: ./app.ts' });
  const app = await startApp(join(folder, 'penstock.yaml'));
  t.teardown(() => app.stop());
  return app;
}

const applications = blocksOf('ts').filter(({ code }) => code.includes('export default defineApp'));

for (const { page, place, code } of applications) {
  test(`the application at ${place} serves`, async (t) => {
    const app = await start(t, code);
    t.is((await app.request('GET', '/nowhere')).status, 404);
    if (!ANSWERS[page]) return;
    const [method, path, answer] = ANSWERS[page];
    t.deepEqual(await (await app.request(method, path)).json(), answer);
  });
}

test("the README's application answers as the README says", async (t) => {
  const app = await start(t, applications.find(({ page }) => page === 'README.md').code);
  const claim = /`GET (\S+)` answers `(.+?)`, and `GET (\S+)` gets a (\d+)/;
  const [, good, answer, bad, status] = claim.exec(pages.get('README.md'));
  t.is(await (await app.request('GET', good)).text(), answer);
  t.is((await app.request('GET', bad)).status, Number(status));
});

test("the example answers the README's curl as the README says", async (t) => {
  const app = await startApp(join(REPOSITORY, 'deploy/example/penstock.yaml'));
  t.teardown(() => app.stop());
  const [, path, answer] = /^curl http:\/\/127\.0\.0\.1:8080(\S+) +# (.+)$/m.exec(pages.get('README.md'));
  t.is(await (await app.request('GET', path)).text(), answer);
});

test('the files that the architecture names exist', (t) => {
  const named = [...pages.get('docs/architecture.md').matchAll(/`([\w/-]+\.ts)`/g)].map(([, file]) => file);
  const exists = (file) =>
    ['.', 'services', 'services/worker'].some((root) => existsSync(join(REPOSITORY, root, file)));
  t.not(named.length, 0);
  t.deepEqual(
    named.filter((file) => !exists(file)),
    [],
  );
});
