import { join } from 'node:path';
import test from 'ava';
import { DatabaseAppender } from '#services/log-sink/appenders/database/database.js';
import { migrate, MIGRATIONS } from '#services/log-sink/appenders/database/migrations.js';
import { Sqlite } from '#services/log-sink/appenders/database/sqlite.js';
import { fromAccessTuple, toAccessTuple } from '#shared/logging/access-record.js';
import { accessEvent, logEvent } from '../../../../shared/logging/fixtures.js';
import { tempFolder } from '../../../../support/folder.js';
import { countRows, select } from '../../sql.js';

async function open(t, { file = join(tempFolder(t), 'new/logs.db'), insertHeaders = false } = {}) {
  const db = new Sqlite(file);
  const appender = new DatabaseAppender('db', db, { insertHeaders });
  t.teardown(() => appender.close());
  await appender.open();
  return { file, db, appender };
}

const record = (fields) => fromAccessTuple(toAccessTuple(accessEvent(fields), true));
const batch = (sequence, events) => ({ source: 's', sequence, access: [], logs: [], unreadable: 0, ...events });

test('an access event fills its columns', async (t) => {
  const { file, appender } = await open(t);
  const upstream = { address: '192.0.2.7:8080', status: 201, headerMs: 1.5 };
  const event = {
    head: { target: 'http://shop.example/a%20b?x=1' },
    facts: { user: 'ann', remoteAddr: '192.0.2.9', upstream },
  };
  await appender.append([batch(1, { access: [record(event)] })]);
  t.deepEqual(select(file, 'SELECT * FROM access_event'), [
    {
      timestmp: 1_700_000_000_002,
      requestURI: '/a%20b',
      requestURL: 'GET http://shop.example/a%20b?x=1 HTTP/1.1',
      remoteHost: '192.0.2.9',
      remoteUser: 'ann',
      remoteAddr: '192.0.2.9',
      protocol: 'HTTP/1.1',
      method: 'GET',
      serverName: 'shop.example',
      postContent: '',
      event_id: 1,
      status: 200,
      bytes: 11,
      duration_us: 2000,
      worker: 'worker-1',
      request_id: 'request-1',
      trace_id: 'a'.repeat(32),
      peerAddr: '192.0.2.1',
      upstream_addr: '192.0.2.7:8080',
      upstream_status: 201,
      upstream_header_us: 1500,
    },
  ]);
  t.is(countRows(file, 'access_event_header'), 0);
});

test('insertHeaders stores the first value of each header with its own event', async (t) => {
  const { file, appender } = await open(t, { insertHeaders: true });
  const numbered = (at) => record({ bytesSent: at, head: { rawHeaders: ['X-N', String(at), 'x-n', 'again'] } });
  const access = Array.from({ length: 87 }, (_, at) => numbered(at));
  await appender.append([batch(1, { access }), batch(2, { access })]);
  const matching = "access_event JOIN access_event_header USING (event_id) WHERE header_value = '' || bytes";
  t.deepEqual([countRows(file, matching), countRows(file, 'access_event_header')], [174, 174]);
});

test('a log event fills its three tables, whatever its text', async (t) => {
  const { file, appender } = await open(t);
  const fields = {
    message: 'a\0b 😀 \ud800',
    args: ['1', null],
    stack: ['Error: x', '\tat f'],
    properties: ['k', 'v'],
  };
  await appender.append([batch(1, { logs: [logEvent(), logEvent(fields)] })]);
  t.like(select(file, 'SELECT * FROM logging_event'), [
    { reference_flag: 0, thread_name: 'worker-1/default-0', worker: 'worker-1', caller_class: '?', caller_line: '-1' },
    { reference_flag: 3, formatted_message: 'a\ufffdb 😀 \ufffd', arg0: '1', arg1: null, level_string: 'INFO' },
  ]);
  t.deepEqual(select(file, 'SELECT * FROM logging_event_exception'), [
    { event_id: 2, i: 0, trace_line: 'Error: x' },
    { event_id: 2, i: 1, trace_line: '\tat f' },
  ]);
  t.deepEqual(select(file, 'SELECT * FROM logging_event_property'), [
    { event_id: 2, mapped_key: 'k', mapped_value: 'v' },
  ]);
});

test('a batch is written once, in any order and by any sink', async (t) => {
  const { file, appender } = await open(t);
  const other = await open(t, { file });
  const batches = (...sequences) => sequences.map((sequence) => batch(sequence, { access: [record()] }));
  await appender.append(batches(1, 3, 3));
  await other.appender.append(batches(3, 2, 1));
  await appender.append(batches(2, 4));
  t.is(countRows(file), 4);
  t.deepEqual(select(file, 'SELECT sequences FROM penstock_batch'), [{ sequences: '1-4' }]);
});

test('a failed transaction leaves no trace, so its batch is taken again', async (t) => {
  const { file, db, appender } = await open(t);
  const batches = [batch(1, { access: [record()] }), batch(2, { logs: [logEvent()] })];
  await db.run("CREATE TRIGGER refuse BEFORE INSERT ON logging_event BEGIN SELECT RAISE(ABORT, 'no room'); END");
  t.regex(await appender.append(batches).catch((error) => error.message), /no room/);
  t.is(countRows(file), 0);
  await db.run('DROP TRIGGER refuse');
  await appender.append(batches);
  t.deepEqual([countRows(file), countRows(file, 'logging_event')], [1, 1]);
});

test('sources that are long silent are forgotten', async (t) => {
  const { file, db, appender } = await open(t);
  await db.run("INSERT INTO penstock_batch VALUES ('db', 'old', '1-9', 0)");
  await appender.append([batch(1)]);
  t.deepEqual(select(file, 'SELECT source FROM penstock_batch'), [{ source: 's' }]);
});

test('a later release migrates the schema, and this one then refuses it', async (t) => {
  const { file, db } = await open(t);
  await migrate(db, [...MIGRATIONS, ({ text }) => [`ALTER TABLE access_event ADD COLUMN more ${text}`]]);
  t.deepEqual(select(file, 'SELECT more FROM access_event'), []);
  await t.throwsAsync(open(t, { file }), { message: /logs\.db: its schema is version 2.*upgrade Penstock/ });
});
