import test from 'ava';
import { defineApp, defineValve, endpoint, z } from 'penstock';
import { startApp } from 'penstock/testing';

const visit = (request, name) => request.attributes.set('way', [...(request.attributes.get('way') ?? []), name]);
const passing = (name, more) =>
  defineValve({
    name,
    invoke: (request, _response, next) => (visit(request, `${name} ${request.path}`), next()),
    ...more,
  });
const restarting = (name, more) =>
  defineValve({ name, invoke: (request, _response, next) => ((request.path = '/new'), next.restart()), ...more });
const own = defineValve({
  name: 'own',
  options: z.object({ paths: z.array(z.string()).default([]), count: z.number().default(0) }),
  create(options, { warn }) {
    if (options.count > 9) warn('that is many');
    return { invoke: (request, _response, next) => (visit(request, options), next()) };
  },
});
const app = defineApp({
  valves: [
    passing('mark'),
    passing('judge', { rerun: true }),
    restarting('move'),
    restarting('spin', { rerun: true }),
    own,
  ],
  endpoints: [endpoint({ method: 'GET', url: '/*', process: ({ request }) => request.attributes.get('way') ?? [] })],
});

async function start(t, valves) {
  const started = await startApp(app, { valves });
  t.teardown(() => started.stop());
  return started;
}
const wayOf = async (started, target, Host = 'localhost') =>
  (await started.request('get', target, { headers: { Host } })).json();

test('paths limit a valve, however the path is spelt', async (t) => {
  for (const entry of [
    { mark: null, paths: ['/admin/*'] },
    { path: '/admin/*', mark: {} },
    { mark: { paths: '/admin/*' } },
  ]) {
    const started = await start(t, [entry]);
    for (const target of ['/admin', '//admin', '/x/../%61dmin;v=1'])
      t.deepEqual(await wayOf(started, target), ['mark /admin']);
    for (const target of ['/', '/administrator', '/admin/../x']) t.deepEqual(await wayOf(started, target), []);
  }
});

test('hosts limit a valve, and with paths both must match', async (t) => {
  const started = await start(t, [{ mark: { hosts: ['*.Example.com', 'bücher.test'], paths: ['/'] } }]);
  for (const host of ['a.example.com', 'A.b.EXAMPLE.com.:8080', 'xn--bcher-kva.test']) {
    t.deepEqual(await wayOf(started, '/', host), ['mark /'], host);
    t.deepEqual(await wayOf(started, '/other', host), [], host);
  }
  for (const host of ['example.com', 'badexample.com', 'a.example.com.test'])
    t.deepEqual(await wayOf(started, '/', host), [], host);
});

test("a valve's own paths option stays its own, and text stands for a number", async (t) => {
  const started = await start(t, [{ own: { paths: ['x'], count: '3' }, paths: ['/in'] }]);
  t.deepEqual(await wayOf(started, '/in'), [{ paths: ['x'], count: 3 }]);
  t.deepEqual(await wayOf(started, '/out'), []);
});

test('a pattern that could never match is refused', async (t) => {
  for (const limit of [{ paths: ['admin'] }, { paths: ['/a%20b'] }, { paths: [] }, { hosts: ['example.com:80'] }]) {
    for (const entry of [{ mark: limit }, { mark: null, ...limit }]) {
      await t.throwsAsync(startApp(app, { valves: [entry] }), { message: /^configuration: .*(paths|hosts).* must / });
    }
  }
});

test('a restart runs skipped and rerun valves on the final path, and no others twice', async (t) => {
  const started = await start(t, ['mark', 'judge', { mark: { paths: ['/new'] } }, 'move', 'mark']);
  t.deepEqual(await wayOf(started, '/old'), ['mark /old', 'judge /old', 'judge /new', 'mark /new', 'mark /new']);
});

test('a loop of restarts is an error', async (t) => {
  const started = await start(t, ['spin']);
  t.is((await started.request('GET', '/')).status, 500);
  t.regex(started.logs[0].stack[0], /restarted the request more than 10 times/);
});

test('a warning is logged once', async (t) => {
  const { logs } = await start(t, [{ own: { count: 10 } }]);
  t.deepEqual(
    logs.map(({ level, message }) => [level, message]),
    [['WARN', "configuration: valve 'own': that is many"]],
  );
});

test('a valve that places its own mistakes in settings without a file names the place once, with no line', async (t) => {
  for (const rules of ['Nonsense\nMore', ['Nonsense', 'More']]) {
    const { message } = await t.throwsAsync(startApp(app, { valves: [{ rewrite: { rules } }] }));
    t.regex(message, /^configuration: unknown directive "Nonsense".*\nconfiguration: unknown directive "More".*$/);
  }
});
