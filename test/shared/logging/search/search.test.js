import { readdirSync } from 'node:fs';
import test from 'ava';
import { parseConfig } from '#shared/config/load.js';
import { parseQuery } from '#shared/logging/search/query.js';
import { LogSearch } from '#shared/logging/search/search.js';
import { tempFolder } from '../../../support/folder.js';
import { logTables, NOON } from '../../../support/log-tables.js';
import { hasMariadb, startMariadb } from '../../../support/mariadb.js';
import { hasPostgres, startPostgres } from '../../../support/postgres.js';

function searchIn(t, folder, logging) {
  const search = new LogSearch(parseConfig({ logging }, { folder }).logging, { config: folder, data: folder });
  t.teardown(() => search.close());
  return (given = {}, after = undefined) => search.find({ ...parseQuery(given, 100), after });
}

const gist = ({ events }) => events.map((event) => event.message ?? event.path);

for (const [name, present, start] of [
  ['SQLite', true, () => 'sqlite:own.db'],
  ['PostgreSQL', hasPostgres, startPostgres],
  ['MariaDB', hasMariadb, startMariadb],
]) {
  (present ? test : test.skip)(`${name}: each filter finds its events in renamed tables`, async (t) => {
    const folder = tempFolder(t);
    const names = { tablePrefix: 'My ', columnSuffix: '?', columns: { status: 'order' } };
    const location = { url: await start(t), names };
    const { access, log, insert } = await logTables(t, folder, location);
    const ids = { request_id: 'r1', trace_id: 'abc' };
    await access('/api?q=a_b', { timestmp: NOON + 1, status: 404 });
    await access('/api/caf%C3%A9', { timestmp: NOON + 3, status: 503, duration_us: 1500, ...ids });
    await access('/apix?q=axb', { timestmp: NOON + 4 });
    await access('/API/x', { timestmp: NOON + 5 });
    await log('failed', { event_id: 7, timestmp: NOON + 3, level_string: 'ERROR', logger_name: 'shop.orders', ...ids });
    const odd = "100% it's a\\b! 🙂";
    await log(odd, { level_string: 'WARN', logger_name: 'shopping' });
    await insert('logging_event_exception', [
      { event_id: 7, i: 1, trace_line: '\tat pay' },
      { event_id: 7, i: 0, trace_line: 'Error: declined' },
    ]);
    await insert('logging_event_property', [{ event_id: 7, mapped_key: '__proto__', mapped_value: 'x' }]);

    const find = searchIn(t, folder, { appenders: { db: { type: 'database', ...location } } });
    for (const [given, expected] of [
      [{}, [odd, '/api', 'failed', '/api/caf%C3%A9', '/apix', '/API/x']],
      [{ limit: '2' }, ['/apix', '/API/x']],
      [{ kind: 'application', limit: '1' }, ['failed']],
      [{ since: String(NOON + 1), until: String(NOON + 3) }, ['/api']],
      [{ status: '404, 5XX' }, ['/api', '/api/caf%C3%A9']],
      [{ path: '/api' }, ['/api']],
      [{ path: '/api/*' }, ['/api', '/api/caf%C3%A9']],
      [{ path: '/api/café' }, ['/api/caf%C3%A9']],
      [{ level: 'warn' }, [odd, 'failed']],
      [{ level: 'error' }, ['failed']],
      [{ logger: 'shop' }, ['failed']],
      [{ requestId: 'r1' }, ['failed', '/api/caf%C3%A9']],
      [{ traceId: 'ABC', status: '503' }, ['/api/caf%C3%A9']],
      [{ text: 'A_B' }, ['/api']],
      [{ text: '%', kind: 'application' }, [odd]],
      [{ text: odd }, [odd]],
      [{ text: 'DECLINED' }, ['failed']],
      [{ text: "' OR ''='" }, []],
    ]) {
      t.deepEqual(gist(await find(given)), expected, JSON.stringify(given));
    }
    const { events, cursor } = await find({ requestId: 'r1' });
    t.deepEqual(events[0].stack, ['Error: declined', '\tat pay']);
    t.is(JSON.stringify(events[0].mdc), '{"__proto__":"x"}');
    t.like(events[1], { time: '2026-03-01T12:00:00.003Z', status: 503, durationMs: 1.5, bytes: null });
    await access('/late', { timestmp: NOON - 1 });
    t.deepEqual(gist(await find({}, cursor)), ['/late']);
  });
}

test('a cursor gives each later event once, whatever its time and however small the pages', async (t) => {
  const folder = tempFolder(t);
  const { access, log } = await logTables(t, folder);
  const find = searchIn(t, folder);
  let page = await find();
  const stored = [];
  for (const at of [5, 1, 9, 3, 3, 0, 7]) {
    stored.push(`/${stored.length}`, `m${stored.length}`);
    await access(stored.at(-2), { timestmp: NOON + at });
    await log(stored.at(-1), { timestmp: NOON + 9 - at });
  }
  const seen = [];
  do {
    page = await find({ limit: '3' }, page.cursor);
    t.true(page.events.length <= 3);
    seen.push(...gist(page));
  } while (page.more);
  t.deepEqual(seen.sort(), stored.sort());
  t.deepEqual(gist(await find({}, page.cursor)), []);
});

test('each kind is read from the database that gets it, unless one is named', async (t) => {
  const folder = tempFolder(t);
  const [a, b] = ['a', 'b'].map((name) => ({ type: 'database', url: `sqlite:${name}.db` }));
  await (await logTables(t, folder, a)).log('in a');
  await (await logTables(t, folder, b)).access('/in-b');
  const find = searchIn(t, folder, { appenders: { a, b }, access: ['b'], root: { appenders: ['a'] } });
  t.deepEqual(gist(await find()), ['in a', '/in-b']);
  t.deepEqual(gist(await find({ appender: 'a' })), ['in a']);
  await t.throwsAsync(find({ appender: 'c' }), { message: /no database appender named "c" \(there are: a, b\)/ });
});

test('a search neither waits for a writer nor sees what it has not committed', async (t) => {
  const folder = tempFolder(t);
  const { db, access } = await logTables(t, folder);
  const find = searchIn(t, folder);
  await db.dialect.transaction(async () => {
    await access('/new');
    t.deepEqual(gist(await find()), []);
  });
  t.deepEqual(gist(await find()), ['/new']);
});

test('what is missing is named, and not created', async (t) => {
  const folder = tempFolder(t);
  await t.throwsAsync(searchIn(t, folder)(), { message: /logs\.db: there is no such file/ });
  await t.throwsAsync(searchIn(t, folder, { appenders: { out: { type: 'console' } } })(), {
    message: /no appender has the type database/,
  });
  t.deepEqual(readdirSync(folder), []);
  await t.throwsAsync(searchIn(t, tempFolder(t, { 'logs.db': '' }))(), { message: /has no table access_event/ });
  await t.throwsAsync(searchIn(t, tempFolder(t, { 'logs.db': 'text'.repeat(500) }))(), {
    message: /logs\.db: file is not a database/,
  });
});
