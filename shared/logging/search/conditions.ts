import { LEVELS } from '../levels.ts';
import type { Value } from '../tables/dialect.ts';
import type { LogDatabase } from '../tables/open.ts';
import type { Kind, Query } from './query.ts';

/** A part of a WHERE clause. Whatever a user wrote is among the values. */
export type Condition = [sql: string, ...values: Value[]];

export function joined(operator: 'AND' | 'OR', conditions: Condition[]): Condition {
  return [
    `(${conditions.map(([sql]) => sql).join(` ${operator} `)})`,
    ...conditions.flatMap(([, ...values]) => values),
  ];
}

/** The event's table goes by the name `e`. */
export function conditionsOf(db: LogDatabase, kind: Kind, query: Query): Condition[] {
  const { since, until, status, path, level, logger, requestId, traceId, text } = query;
  const conditions: Condition[] = [];
  if (since !== undefined) conditions.push([`${db.column('timestmp')} >= ?`, since]);
  if (until !== undefined) conditions.push([`${db.column('timestmp')} < ?`, until]);
  if (requestId) conditions.push([`${db.column('request_id')} = ?`, requestId]);
  if (traceId) conditions.push([`${db.column('trace_id')} = ?`, traceId]);
  if (status) {
    const ranges = status.map((range): Condition => [`${db.column('status')} BETWEEN ? AND ?`, ...range]);
    conditions.push(joined('OR', ranges));
  }
  if (path) conditions.push(pathIs(db.column('requestURI'), path));
  if (level) {
    const levels = LEVELS.slice(LEVELS.indexOf(level));
    conditions.push([`${db.column('level_string')} IN (${levels.map(() => '?').join()})`, ...levels]);
  }
  if (logger) conditions.push(isAtOrBelow(db.column('logger_name'), logger, '.'));
  if (text) conditions.push(kind === 'access' ? contains(db.column('requestURL'), text) : mentions(db, text));
  return conditions;
}

/** Paths are stored as they were sent, which is percent-encoded. */
function pathIs(column: string, pattern: string): Condition {
  const sent = pattern.replace(/[^!-~]+/g, encodeURIComponent);
  return sent.endsWith('/*') ? isAtOrBelow(column, sent.slice(0, -2), '/') : [`${column} = ?`, sent];
}

/** Not with LIKE, which in SQLite ignores case. */
function isAtOrBelow(column: string, name: string, separator: string): Condition {
  const prefix = name + separator;
  return [`(${column} = ? OR SUBSTR(${column}, 1, ${Array.from(prefix).length}) = ?)`, name, prefix];
}

/** The escape is not a backslash, which each database quotes in its own way. */
function contains(column: string, text: string): Condition {
  return [`LOWER(${column}) LIKE LOWER(?) ESCAPE '!'`, `%${text.replace(/[!%_]/g, '!$&')}%`];
}

function mentions(db: LogDatabase, text: string): Condition {
  const id = db.column('event_id');
  const [inLine, ...values] = contains(`x.${db.column('trace_line')}`, text);
  return joined('OR', [
    contains(db.column('formatted_message'), text),
    [
      `EXISTS (SELECT 1 FROM ${db.table('logging_event_exception')} x WHERE x.${id} = e.${id} AND ${inLine})`,
      ...values,
    ],
  ]);
}
