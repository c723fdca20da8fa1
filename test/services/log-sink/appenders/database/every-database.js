import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { logEvent, captureStdout } from '../../../../shared/logging/fixtures.js';
import { until } from '../../../../support/wait.js';
import { batch, logbackTables, record, times } from './harness.js';

const DOOMED_SINK = fileURLToPath(new URL('doomed-sink.js', import.meta.url));
const DAY = 24 * 3600 * 1000;
const CHILDREN = { stack: ['Error: x', '\tat f'], properties: ['k', 'v'] };
const HEADERS = { headers: ['accept', '*/*'] };
const inLowerCase = (row) =>
  Object.fromEntries(Object.entries(row).map(([name, value]) => [name.toLowerCase(), value]));

/** What holds for every dialect, by title. `empty(options)` gives a new database. */
export const EVERY_DATABASE = {
  async 'an access event fills its columns'(t, empty) {
    const { open, db, count } = await empty();
    const upstream = { address: '192.0.2.7:8080', status: 201, headerMs: 1.5 };
    const event = {
      head: { target: 'http://shop.example/a%20b?x=1' },
      facts: { user: 'ann', remoteAddr: '192.0.2.9', upstream },
    };
    await (await open()).append([batch(1, { access: [record(event, HEADERS)] })]);
    // prettier-ignore
    t.deepEqual((await db.select('SELECT * FROM access_event')).map(inLowerCase), [{
      timestmp: 1_700_000_000_002, requesturi: '/a%20b', requesturl: 'GET http://shop.example/a%20b?x=1 HTTP/1.1',
      remotehost: '192.0.2.9', remoteuser: 'ann', remoteaddr: '192.0.2.9', protocol: 'HTTP/1.1', method: 'GET',
      servername: 'shop.example', postcontent: '', event_id: 1, status: 200, bytes: 11, duration_us: 2000,
      worker: 'worker-1', request_id: 'request-1', trace_id: 'a'.repeat(32), peeraddr: '192.0.2.1',
      upstream_addr: '192.0.2.7:8080', upstream_status: 201, upstream_header_us: 1500,
    }]);
    t.is(await count('access_event_header'), 0);
  },

  async 'insertHeaders stores the first value of each header with its own event'(t, empty) {
    const { open, count } = await empty();
    const head = { target: `/${'x'.repeat(1000)}` };
    const access = times(171, (at) => record({ head, bytesSent: at }, { headers: ['n', `${at}`, 'n', 'again'] }));
    await (await open({ insertHeaders: true })).append([batch(1, { access }), batch(2, { access })]);
    const matching =
      'access_event JOIN access_event_header USING (event_id) WHERE CAST(header_value AS INTEGER) = bytes';
    t.deepEqual([await count(matching), await count('access_event_header')], [342, 342]);
  },

  async 'a log event fills its three tables, with its caller, markers and MDC'(t, empty) {
    const { open, db } = await empty();
    const caller = { file: 'app.ts', className: 'Cart', method: 'add', line: 12_345 };
    const full = logEvent({ ...CHILDREN, args: ['1', null], caller, markers: ['A', 'B'] });
    await (await open()).append([batch(1, { logs: [logEvent(), full] })]);
    const [plain, row] = await db.select('SELECT * FROM logging_event ORDER BY event_id');
    t.like(plain, { reference_flag: 0, thread_name: 'worker-1/default-0', worker: 'worker-1', caller_line: '-1' });
    t.like(row, { reference_flag: 3, arg0: '1', arg1: null, level_string: 'INFO', markers: 'A,B' });
    t.like(row, { caller_filename: 'app.ts', caller_class: 'Cart', caller_method: 'add', caller_line: '12345' });
    const { event_id } = row;
    t.deepEqual(await db.select('SELECT * FROM logging_event_exception ORDER BY i'), [
      { event_id, i: 0, trace_line: 'Error: x' },
      { event_id, i: 1, trace_line: '\tat f' },
    ]);
    t.deepEqual(await db.select('SELECT * FROM logging_event_property'), [
      { event_id, mapped_key: 'k', mapped_value: 'v' },
    ]);
  },

  async 'any text is stored'(t, empty) {
    const { open, column } = await empty();
    const intact = ['😀', 'é'.repeat(8192), "'); --\\'\"`? $1", '\\N', '\n\\.\n', 'a\tb\r\n\\', '', '007'];
    const texts = [...intact, 'a\0b', '\ud800x\udc00'];
    const logs = texts.map((text) => logEvent({ message: text, stack: [text], properties: ['k', text, 'K', ''] }));
    const access = texts.map((text) => record({}, { target: `/${text}`, headers: ['h', text] }));
    await (await open({ insertHeaders: true })).append([batch(1, { logs }), batch(2, { access })]);
    for (const source of [
      'formatted_message FROM logging_event',
      'trace_line FROM logging_event_exception',
      "mapped_value FROM logging_event_property WHERE mapped_key = 'k'",
      'header_value FROM access_event_header',
      'SUBSTR(requestURL, 6) FROM access_event',
    ]) {
      const stored = (await column(`SELECT ${source} ORDER BY event_id`)).map((text) => text.replace(' HTTP/1.1', ''));
      t.deepEqual(stored, [...intact, 'a\ufffdb', '\ufffdx\ufffd'], source);
    }
  },

  async 'sinks that race create the tables and write each batch once, in any order'(t, empty) {
    const { open, column } = await empty();
    const written = captureStdout(t);
    const sinks = await Promise.all([open(), open(), open()]);
    const batches = times(12, (at) => batch(at + 1, { access: [record({ bytesSent: at })] }));
    const race = async (sink, at) => {
      for (const each of at % 2 ? batches.toReversed() : batches) await sink.append([each, each]);
    };
    await Promise.all(sinks.map(race));
    t.deepEqual(await column('SELECT bytes FROM access_event ORDER BY bytes'), times(12, Number));
    t.deepEqual(await column('SELECT sequences FROM penstock_batch'), ['1-12']);
    t.deepEqual(await column('SELECT version FROM penstock_schema'), [1]);
    t.is(written(), '');
  },

  async 'a sink that is killed right after its commit leaves nothing to write again'(t, empty) {
    const { open, url, folders, count } = await empty();
    const batches = [batch(1, { access: [record()] })];
    const sink = spawn(process.execPath, [DOOMED_SINK, JSON.stringify({ url, folders, batches })], {
      stdio: 'inherit',
    });
    t.deepEqual(await once(sink, 'exit'), [null, 'SIGKILL']);
    t.is(await count('access_event'), 1);
    await (await open()).append([...batches, batch(2, { access: [record()] })]);
    t.is(await count('access_event'), 2);
  },

  async 'a refused event is set aside whole and reported, and the rest of its batch goes in'(t, empty) {
    const { open, run, db, column } = await empty();
    const written = captureStdout(t);
    const appender = await open();
    await run('CREATE UNIQUE INDEX one_each ON logging_event_property (mapped_key)');
    const logs = times(9, (at) => logEvent({ message: `${at}😀`, properties: [at % 4 ? `k${at}` : 'same', 'v'] }));
    const batches = [batch(1, { logs }), batch(2, { access: [record()] })];
    await appender.append(batches);
    await appender.append(batches);
    const kept = await column('SELECT formatted_message FROM logging_event ORDER BY event_id');
    t.is(kept.join(''), '0😀1😀2😀3😀5😀6😀7😀');
    t.deepEqual(await column('SELECT status FROM access_event'), [200]);
    const rejected = await db.select('SELECT * FROM penstock_rejected ORDER BY id');
    t.is(rejected.length, 2);
    t.like(JSON.parse(rejected[1].event), {
      logging_event: [{ formatted_message: '8😀' }],
      logging_event_property: [{ mapped_key: 'same', mapped_value: 'v' }],
    });
    t.regex(
      written(),
      /^.*appender db set aside 2 refused event\(s\) in penstock_rejected: .*(unique|duplicate).*\n$/i,
    );
  },

  async 'a missing table is an outage: nothing is set aside, and the batch is taken again'(t, empty) {
    const { open, run, count } = await empty();
    const appender = await open();
    const batches = [batch(1, { access: [record()] }), batch(2, { logs: [logEvent()] })];
    await run('ALTER TABLE logging_event RENAME TO elsewhere');
    t.regex(await appender.append(batches).catch(String), /logging_event/);
    t.is(await count('access_event'), 0);
    await run('ALTER TABLE elsewhere RENAME TO logging_event');
    await appender.append(batches);
    t.deepEqual(
      [await count('access_event'), await count('logging_event'), await count('penstock_rejected')],
      [1, 1, 0],
    );
  },

  async "logback's tables are adopted, and maxHistory clears them and their children while idle"(t, empty) {
    const { open, run, db, count, column } = await empty();
    for (const statement of logbackTables(db.dialect.kind)) await run(statement);
    await run(`INSERT INTO access_event (timestmp, requestURI) VALUES (${Date.now()}, '/java')`);
    const appender = await open({ insertHeaders: true, maxHistory: '7 days' });
    const caller = { file: 'app.ts', className: '?', method: '?', line: 12_345 };
    const aged = (sequence, days, length, target) => {
      const timestamp = Date.now() - days * DAY;
      return batch(sequence, {
        access: times(length, () => record({}, { ...HEADERS, timestamp, target })),
        logs: times(length, () => logEvent({ ...CHILDREN, timestamp, caller })),
      });
    };
    await appender.append([aged(1, 8, 1100, '/old'), aged(2, 6, 1, `/${'x'.repeat(300)}`)]);
    await appender.close();
    await open({ maxHistory: '7 days' });
    await until(async () => (await count('access_event')) === 2 && (await count('logging_event')) === 1);
    const fitted = db.dialect.kind === 'sqlite' ? `/${'x'.repeat(300)}` : `/${'x'.repeat(247)}…[cut]`;
    t.deepEqual(await column('SELECT requestURI FROM access_event ORDER BY event_id'), ['/java', fitted]);
    t.deepEqual(await column('SELECT status FROM access_event ORDER BY event_id'), [null, 200]);
    t.is(await count('access_event_header'), 1);
    t.deepEqual([await count('logging_event_property'), await count('logging_event_exception')], [1, 2]);
  },

  async 'names are changed by affix, one by one and by a function, whatever they hold'(t, empty) {
    const odd = 'a "b" `c` \'d\'?; $1';
    const names = {
      ...{ tablePrefix: 'Shop_', tableSuffix: '_v1', columnPrefix: 'c_', resolver: './names.mjs' },
      tables: { ACCESS_EVENT: odd, logging_event_exception: 'x'.repeat(50) },
      columns: { event_id: odd, timestmp: 'order' },
    };
    const files = { 'names.mjs': "export default (name, kind) => (name === 'status' ? `${kind}_code` : undefined);" };
    const { open, db, count, column } = await empty({ names, files });
    await (await open()).close();
    const appender = await open({ insertHeaders: true, maxHistory: '1s' });
    const timestamp = Date.now() + DAY;
    const access = [record({}, HEADERS), record({ status: 404 }, { ...HEADERS, timestamp })];
    await appender.append([batch(1, { access }), batch(2, { logs: [logEvent({ ...CHILDREN, timestamp })] })]);
    await until(async () => (await count('Shop_access_event_header_v1')) === 1);
    t.deepEqual(await column(`SELECT column_code FROM ${db.dialect.quote(odd)}`), [404]);
    t.deepEqual(await column('SELECT c_formatted_message FROM Shop_logging_event_v1'), ['hello']);
    t.deepEqual(await db.dialect.describe('access_event'), []);
  },

  async 'sources that are long silent are forgotten'(t, empty) {
    const { open, run, column } = await empty();
    const appender = await open();
    await run("INSERT INTO penstock_batch VALUES ('db', 'old', '1-9', 0)");
    await appender.append([batch(1)]);
    t.deepEqual(await column('SELECT source FROM penstock_batch'), ['s']);
  },

  async "a later release's schema is refused, as is a table of another kind"(t, empty) {
    const { open, run } = await empty();
    captureStdout(t);
    const write = async (names) => (await open({ names })).append([batch(1)]);
    await write();
    await run('CREATE TABLE orders (total INTEGER)');
    await t.throwsAsync(write({ tables: { access_event: 'orders' } }), { message: /orders has no column timestmp/ });
    await run('INSERT INTO penstock_schema VALUES (2)');
    await t.throwsAsync(write(), { message: /its schema is version 2.*upgrade Penstock/ });
  },
};
