import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { createDatabaseAppender } from '#services/log-sink/appenders/database/database.js';
import { fromAccessTuple, toAccessTuple } from '#shared/logging/access-record.js';
import { databaseSettings } from '#shared/logging/appender-settings/database.js';
import { locateLogDatabase } from '#shared/logging/tables/open.js';
import { accessEvent } from '../../../../shared/logging/fixtures.js';
import { tempFolder } from '../../../../support/folder.js';

export const record = (fields, more) => ({ ...fromAccessTuple(toAccessTuple(accessEvent(fields), true)), ...more });
export const batch = (sequence, events) => ({ source: 's', sequence, access: [], logs: [], unreadable: 0, ...events });
export const times = (count, make) => Array.from({ length: count }, (_, at) => make(at));

let databases = 0;

/** An empty database: on the server at `serverUrl`, or else in a file. */
export async function emptyDatabase(t, serverUrl, { names, files } = {}) {
  const folder = tempFolder(t, files);
  const folders = { config: folder, data: folder };
  const url = serverUrl ? await createOn(serverUrl, folders) : `sqlite:${join(folder, 'new/logs.db')}`;
  const db = await locateLogDatabase({ url, names }, folders);
  t.teardown(() => db.close());
  await db.dialect.connect();
  const column = async (sql) => (await db.select(sql)).map((row) => Object.values(row)[0]);
  return {
    ...{ url, db, folders, column },
    run: (sql) => db.dialect.run(sql),
    count: async (from) => (await column(`SELECT COUNT(*) FROM ${from}`))[0],
    async open(settings) {
      const parsed = databaseSettings.parse({ type: 'database', url, names, ...settings });
      const appender = createDatabaseAppender('db', parsed, folders);
      t.teardown(() => appender.close());
      await appender.open();
      return appender;
    },
  };
}

async function createOn(serverUrl, folders) {
  const url = Object.assign(new URL(serverUrl), { pathname: `logs${++databases}` });
  const admin = await locateLogDatabase({ url: serverUrl }, folders);
  await admin.select(`CREATE DATABASE logs${databases}`);
  await admin.close();
  return url.href;
}

/** Stands before a server. It can be `down` or `mute`, or cut the line once a statement matching `cutAfter` is done. */
export async function faultyLink(t, serverUrl) {
  const sockets = new Set();
  const link = { down: false, mute: false, cutAfter: null, cut: () => sockets.forEach((socket) => socket.destroy()) };
  const server = createServer({ noDelay: true }, (client) => {
    if (link.down) return client.destroy();
    const upstream = connect({ port: new URL(serverUrl).port, host: '127.0.0.1', noDelay: true });
    let doomed = false;
    for (const socket of [client, upstream]) {
      sockets.add(socket.on('error', () => {}).on('close', () => [client, upstream].forEach((s) => s.destroy())));
    }
    client.on('data', (chunk) => {
      doomed ||= link.cutAfter?.test(chunk.toString('latin1'));
      upstream.write(chunk);
    });
    upstream.on('data', (chunk) => (doomed ? client.destroy() : link.mute || client.write(chunk)));
  });
  t.teardown(() => {
    link.cut();
    server.close();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return Object.assign(link, { url: Object.assign(new URL(serverUrl), { port: server.address().port }).href });
}

/** Statements for tables with the types and keys that logback's scripts give them. */
export function logbackTables(kind) {
  const id = (table) =>
    ({
      sqlite: 'INTEGER PRIMARY KEY AUTOINCREMENT',
      postgres: `BIGINT DEFAULT nextval('${table}_id_seq') PRIMARY KEY`,
      mysql: 'BIGINT NOT NULL AUTO_INCREMENT PRIMARY KEY',
    })[kind];
  const short = (names, rule = '') => names.split(' ').map((name) => `${name} VARCHAR(254) ${rule}`);
  const child = (table, parent, key, rest) =>
    `CREATE TABLE ${table} (event_id BIGINT NOT NULL, ${rest}, PRIMARY KEY (event_id, ${key}),
      FOREIGN KEY (event_id) REFERENCES ${parent} (event_id))`;
  return [
    ...(kind === 'postgres' ? ['CREATE SEQUENCE logging_event_id_seq', 'CREATE SEQUENCE access_event_id_seq'] : []),
    `CREATE TABLE logging_event (timestmp BIGINT NOT NULL, formatted_message TEXT NOT NULL,
      ${short('logger_name level_string', 'NOT NULL')}, ${short('thread_name')}, reference_flag SMALLINT,
      ${short('arg0 arg1 arg2 arg3')}, ${short('caller_filename caller_class caller_method', 'NOT NULL')},
      caller_line CHAR(4) NOT NULL, event_id ${id('logging_event')})`,
    child('logging_event_property', 'logging_event', 'mapped_key', short('mapped_key mapped_value', 'NOT NULL')),
    child('logging_event_exception', 'logging_event', 'i', `i SMALLINT NOT NULL, ${short('trace_line', 'NOT NULL')}`),
    `CREATE TABLE access_event (timestmp BIGINT NOT NULL,
      ${short('requestURI requestURL remoteHost remoteUser remoteAddr protocol method serverName postContent')},
      event_id ${id('access_event')})`,
    child('access_event_header', 'access_event', 'header_key', `${short('header_key')}, header_value VARCHAR(1024)`),
  ];
}
