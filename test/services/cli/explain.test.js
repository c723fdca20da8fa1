import test from 'ava';
import { penstock } from '../../support/command.js';
import { tempFolder } from '../../support/folder.js';

const APP = `import { defineApp, defineValve, endpoint, HttpError } from 'penstock';
const move = defineValve({
  name: 'move',
  create: (_options, { warn }) => (warn('it is old'), {
    invoke(request, _response, next) {
      request.explain?.('moving');
      request.path = '/orders/7';
      return next.restart();
    },
  }),
});
const guard = defineValve({
  name: 'guard',
  invoke: (request, _response, next) => (request.headers['x-key'] ? next() : new HttpError(403, 'No key.')),
});
const process = () => console.log('the endpoint ran');
export default defineApp({ valves: [move, guard], endpoints: [endpoint({ method: 'GET', url: '/orders/{id}', process })] });`;

const CONFIG = `app: app.mjs
pools: { slow: { paths: [/old] } }
valves:
  - guard:
    paths: [/orders/*]
  - move: { hosts: '*.example.com' }
`;

async function run(t, ...args) {
  const command = penstock(t, args, { cwd: tempFolder(t, { 'penstock.yaml': CONFIG, 'app.mjs': APP }) });
  return { code: await command.exit, lines: command.output.trimEnd().split('\n') };
}

test('it tells the way to the endpoint, and does not run it', async (t) => {
  t.deepEqual(await run(t, 'explain', 'get', 'https://a.example.com/x/../old?a=1', '-H', 'X-Key: 1'), {
    code: 0,
    lines: [
      'GET https://a.example.com/x/../old?a=1',
      'pool slow',
      'normalised to /old?a=1',
      'valve guard (penstock.yaml:4) is skipped: it is limited to the paths /orders/*',
      'valve move (penstock.yaml:6)',
      '  moving',
      '  url: /old?a=1 -> /orders/7?a=1',
      '  sends the request through the valves again',
      'valve guard (penstock.yaml:4)',
      'endpoint GET /orders/{id} would answer',
      '  id = 7',
    ],
  });
});

test('it tells who refuses, and why', async (t) => {
  const { code, lines } = await run(t, 'explain', 'GET', '/orders/1');
  t.is(code, 0);
  t.deepEqual(lines.slice(3, 5), ['valve guard refuses with 403 Forbidden', '  No key.']);
});

test('a malformed header is named', async (t) => {
  const { code, lines } = await run(t, 'explain', 'GET', '/', '-H', 'X-Key');
  t.is(code, 1);
  t.regex(lines[0], /"X-Key" is not a header/);
});

test('check prints a warning, and still passes', async (t) => {
  const { code, lines } = await run(t, 'check');
  t.is(code, 0);
  t.true(lines.includes("penstock.yaml:6: warning: valve 'move': it is old"));
});

test('a SHUTDOWN handler that fails does not keep the later stages from running', async (t) => {
  const app = `import { defineApp, defineValve } from 'penstock';
const held = defineValve({ name: 'held', invoke: (_request, _response, next) => next(), destroy: () => console.log('destroyed') });
function lifecycle(phases) {
  phases.before('SHUTDOWN', () => Promise.reject(new Error('no database')));
  phases.after('SHUTDOWN', () => console.log('closed'));
}
export default defineApp({ valves: [held], lifecycle });`;
  const cwd = tempFolder(t, { 'penstock.yaml': 'app: app.mjs\nvalves: [held]', 'app.mjs': app });
  const command = penstock(t, ['explain', 'GET', '/'], { cwd });
  t.is(await command.exit, 0);
  t.regex(command.output, /^destroyed\nclosed$/m);
});
