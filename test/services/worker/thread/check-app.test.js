import { mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import test from 'ava';
import { defineApp } from 'penstock';
import { checkApp } from '#services/worker/thread/check-app.js';
import { loadApp } from '#shared/loader/load-app.js';
import { loadConfig } from '#shared/config/load.js';

/** A folder without node_modules. */
function site(t, files) {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'penstock-app-')));
  t.teardown(() => rmSync(folder, { recursive: true }));
  for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);
  return folder;
}

async function check(t, files) {
  const folder = site(t, files);
  const mistakes = await checkApp(loadConfig(join(folder, 'penstock.yaml')).config);
  return mistakes.map((line) => line.replaceAll(`${folder}/`, ''));
}

const IMPORT = "import { defineApp, defineValve, endpoint, z } from 'penstock';\n";

for (const [name, type] of [['app.ts'], ['app.mjs'], ['app.js', 'module'], ['app.js', 'commonjs']]) {
  test(`${name} in a package of type ${type} gets the running copy of penstock`, async (t) => {
    const source = `${IMPORT}export default defineApp({ lifecycle: defineApp });`;
    const folder = site(t, { [name]: source, 'package.json': JSON.stringify({ type }) });
    t.is((await loadApp(join(folder, name))).lifecycle, defineApp);
  });
}

const broken = {
  'a syntax error': ['\nconst = 1;', /^app\.\w+:3: SyntaxError: Unexpected token$/],
  'a throw': ["\n\nthrow new Error('no database');", /^app\.\w+:4: no database$/],
  'a bad endpoint': [
    "endpoint({ url: 'x' });",
    /^app\.\w+:2: TypeError: the endpoint url 'x' must start with a slash$/,
  ],
  'a missing import': ["import './absent.js';", /^\S+:\d: .*absent\.js/],
  'no default export': ['export const app = 1;', /^penstock\.yaml:1: app\.\w+: there is no default export/],
  'a wrong default export': ['export default {};', /^penstock\.yaml:1: app\.\w+: the default export is not an app/],
};
for (const [what, [source, message]] of Object.entries(broken)) {
  for (const name of ['app.ts', 'app.mjs']) {
    test(`${what} in ${name} is one line`, async (t) => {
      const mistakes = await check(t, { 'penstock.yaml': `app: ./${name}`, [name]: IMPORT + source });
      t.is(mistakes.length, 1);
      t.regex(mistakes[0], message);
      t.notRegex(mistakes[0], /\n/);
    });
  }
}

test('a missing module is one line', async (t) => {
  await t.throwsAsync(loadApp(join(site(t, {}), 'app.ts')), { message: /app\.ts: .* does not exist$/ });
});

test('every mistake in valves and routes is reported, and no handler runs', async (t) => {
  const mistakes = await check(t, {
    'penstock.yaml':
      'app: ./app.mjs\nvalves:\n  - tenat\n  - tenant:\n      max: many\n  - tenant: { mxa: 1 }\n  - tenant',
    'app.mjs': `${IMPORT}
      const never = () => process.exit(1);
      const options = z.object({ max: z.number().optional() });
      export default defineApp({
        lifecycle: never,
        valves: [defineValve({ name: 'tenant', options, create: () => ({ invoke: never, initialise: never }) })],
        endpoints: ['/{a}', '/{b}'].map((url) => endpoint({ method: 'GET', url, process: never })),
      });`,
  });
  t.deepEqual(mistakes, [
    'penstock.yaml:1: endpoint GET /{b} is a duplicate of endpoint GET /{a}',
    "penstock.yaml:3: unknown valve 'tenat'; did you mean 'tenant'?",
    "penstock.yaml:5: valve 'tenant': max: Invalid input: expected number, received string",
    "penstock.yaml:6: valve 'tenant': mxa: unknown option; did you mean 'max'?",
  ]);
});
