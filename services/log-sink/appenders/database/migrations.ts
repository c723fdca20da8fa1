import type { ColumnTypes, Dialect } from './dialect.ts';

export type Migration = (types: ColumnTypes) => string[];

/** The schema's version is the number of these that have run. A released one never changes: append another. */
export const MIGRATIONS: readonly Migration[] = [
  ({ id, integer, name, text }) => [
    `CREATE TABLE logging_event (
      timestmp ${integer} NOT NULL, formatted_message ${text} NOT NULL, logger_name ${name} NOT NULL,
      level_string ${name} NOT NULL, thread_name ${name}, reference_flag ${integer},
      arg0 ${name}, arg1 ${name}, arg2 ${name}, arg3 ${name},
      caller_filename ${name} NOT NULL DEFAULT '?', caller_class ${name} NOT NULL DEFAULT '?',
      caller_method ${name} NOT NULL DEFAULT '?', caller_line ${name} NOT NULL DEFAULT '-1',
      event_id ${id}, worker ${name}, request_id ${name}, trace_id ${name})`,
    `CREATE TABLE logging_event_property (
      event_id ${integer} NOT NULL, mapped_key ${name} NOT NULL, mapped_value ${text},
      PRIMARY KEY (event_id, mapped_key),
      FOREIGN KEY (event_id) REFERENCES logging_event (event_id) ON DELETE CASCADE)`,
    `CREATE TABLE logging_event_exception (
      event_id ${integer} NOT NULL, i ${integer} NOT NULL, trace_line ${text} NOT NULL,
      PRIMARY KEY (event_id, i),
      FOREIGN KEY (event_id) REFERENCES logging_event (event_id) ON DELETE CASCADE)`,
    `CREATE TABLE access_event (
      timestmp ${integer} NOT NULL, requestURI ${text}, requestURL ${text}, remoteHost ${name}, remoteUser ${name},
      remoteAddr ${name}, protocol ${name}, method ${name}, serverName ${name}, postContent ${text} DEFAULT (''),
      event_id ${id}, status ${integer}, bytes ${integer}, duration_us ${integer},
      worker ${name}, request_id ${name}, trace_id ${name}, peerAddr ${name},
      upstream_addr ${name}, upstream_status ${integer}, upstream_header_us ${integer})`,
    `CREATE TABLE access_event_header (
      event_id ${integer} NOT NULL, header_key ${name} NOT NULL, header_value ${text},
      PRIMARY KEY (event_id, header_key),
      FOREIGN KEY (event_id) REFERENCES access_event (event_id) ON DELETE CASCADE)`,
    'CREATE INDEX logging_event_timestmp ON logging_event (timestmp)',
    'CREATE INDEX access_event_timestmp ON access_event (timestmp)',
    `CREATE TABLE penstock_batch (
      appender ${name} NOT NULL, source ${name} NOT NULL, sequences ${text} NOT NULL, updated_at ${integer} NOT NULL,
      PRIMARY KEY (appender, source))`,
  ],
];

export function migrate(db: Dialect, migrations = MIGRATIONS): Promise<void> {
  return db.transaction(async () => {
    await db.run(`CREATE TABLE IF NOT EXISTS penstock_schema (version ${db.types.integer} NOT NULL)`);
    const version = Number((await db.selectValue('SELECT MAX(version) FROM penstock_schema')) ?? 0);
    if (version > migrations.length) {
      throw new Error(
        `its schema is version ${version}, and this release knows only up to ${migrations.length}: ` +
          'upgrade Penstock, or use another database',
      );
    }
    for (const [at, migration] of migrations.entries()) {
      if (at < version) continue;
      for (const statement of migration(db.types)) await db.run(statement);
      await db.run('INSERT INTO penstock_schema (version) VALUES (?)', [at + 1]);
    }
  });
}
