import test from 'ava';
import fc from 'fast-check';
import { penstock } from '../../../support/command.js';
import { tempFolder } from '../../../support/folder.js';
import { startUpstream } from '../../../support/upstream.js';
import { basic, start } from './identity.js';

const pipeline = (url) => [
  'remoteIp',
  { rewrite: { rules: 'RewriteRule ^/old/(.*)$ /$1' } },
  { cors: { origins: 'https://shop.example' } },
  'session',
  { auth: { form: true, basic: true } },
  { acl: { rules: [{ path: '/admin/*', roles: 'admin' }] } },
  { rateLimit: { limit: 1000, key: 'user' } },
  { proxy: { url } },
];

/** As a lenient server reads a target. */
function firstSegmentOf(target) {
  const path = decodeURIComponent(target).replace(/;[^/]*/g, '');
  const kept = [];
  for (const segment of path.toLowerCase().split('/')) {
    if (segment === '..') kept.pop();
    else if (segment !== '' && segment !== '.') kept.push(segment);
  }
  return kept[0];
}

test('no spelling takes an anonymous client to a guarded path of the upstream', async (t) => {
  const reached = [];
  const upstream = await startUpstream(t, ({ url }, response) => response.end(void reached.push(firstSegmentOf(url))));
  const app = await start(t, pipeline(upstream.url));
  const segment = fc.constantFrom('admin', 'ADMIN', '%61dmin', 'old', 'x', '.', '..', '%2e%2E', '');
  const joint = fc.constantFrom('/', '/', '/', '%2f', '%252F', ';a/', '%3B/', ';%2f/');
  const paths = fc.array(fc.tuple(segment, joint), { maxLength: 4 }).map((parts) => `/${parts.flat().join('')}`);
  for (const path of fc.sample(paths, { seed: 4, numRuns: 400 })) {
    t.true((await app.request('GET', path)).status < 500, path);
    t.not(reached.at(-1), 'admin', path);
  }
  await app.request('GET', '/old/admin', basic('ada'));
  t.is(reached.at(-1), 'admin');
});

test('explain follows a request through the built-in valves, and contacts no upstream', async (t) => {
  const upstream = await startUpstream(t, (_request, response) => response.end(t.fail('it was contacted')));
  const cwd = tempFolder(t, {
    'penstock.yaml': JSON.stringify({ app: 'app.mjs', valves: pipeline(upstream.url) }),
    'app.mjs': `export { default } from '${new URL('identity-app.js', import.meta.url)}';`,
  });
  const header = `Authorization: ${basic('ada').headers.authorization}`;
  const command = penstock(t, ['explain', 'GET', '/old/admin/x', '-H', header], { cwd });
  t.is(await command.exit, 0, command.output);
  t.regex(
    command.output,
    /becomes \/admin\/x.*user is ada.*is allowed by.*would count.*would forward to \S+\/admin\/x/s,
  );
});
