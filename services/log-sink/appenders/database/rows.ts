import type { AccessRecord } from '../../../../shared/logging/access-record.ts';
import type { LogEvent } from '../../../../shared/logging/events.ts';
import type { Value } from '../../../../shared/logging/tables/dialect.ts';
import type { EventTableName, TableName } from '../../../../shared/logging/tables/schema.ts';

const HAS_PROPERTIES = 1;
const HAS_EXCEPTION = 2;
export const UNKNOWN_LINE = '-1';

/** How events of one kind become rows. Values are in the order of the schema's columns, without `event_id`. */
export interface Mapping<Event> {
  table: EventTableName;
  row: (event: Event) => Value[];
  children: Partial<Record<TableName, (event: Event) => Value[][]>>;
}

export function accessMapping(insertHeaders: boolean): Mapping<AccessRecord> {
  return {
    table: 'access_event',
    row: accessRow,
    children: insertHeaders ? { access_event_header: ({ headers }) => pairRows(headers ?? []) } : {},
  };
}

export const LOG_MAPPING: Mapping<LogEvent> = {
  table: 'logging_event',
  row: logRow,
  children: {
    logging_event_property: ({ properties }) => pairRows(properties),
    logging_event_exception: ({ stack }) => stack.map((line, at) => [at, storable(line)]),
  },
};

function accessRow(record: AccessRecord): Value[] {
  const address = storable(record.remoteAddr);
  const method = storable(record.method);
  const target = storable(record.target);
  const protocol = `HTTP/${storable(record.httpVersion)}`;
  return [
    record.timestamp,
    pathOf(target),
    `${method} ${target} ${protocol}`,
    address,
    storableOrNull(record.user),
    address,
    protocol,
    method,
    storable(record.serverName),
    storable(record.details.teeRequestBody ?? ''),
    record.status,
    record.bytesSent,
    record.durationMicros,
    storableOrNull(record.worker),
    storable(record.requestId),
    storable(record.traceId),
    storable(record.peerAddr),
    storableOrNull(record.upstream?.address),
    record.upstream?.status ?? null,
    record.upstream?.headerMicros ?? null,
  ];
}

function logRow(event: LogEvent): Value[] {
  const { args, caller, markers } = event;
  const origin = storable(event.origin);
  return [
    event.timestamp,
    storable(event.message),
    storable(event.logger),
    event.level,
    origin,
    (event.properties.length > 0 ? HAS_PROPERTIES : 0) | (event.stack.length > 0 ? HAS_EXCEPTION : 0),
    storableOrNull(args[0]),
    storableOrNull(args[1]),
    storableOrNull(args[2]),
    storableOrNull(args[3]),
    storable(caller?.file ?? '?'),
    storable(caller?.className ?? '?'),
    storable(caller?.method ?? '?'),
    caller ? String(caller.line) : UNKNOWN_LINE,
    upTo('/', origin),
    storableOrNull(event.requestId),
    storableOrNull(event.traceId),
    storableOrNull(markers?.join()),
  ];
}

/** The name is part of the primary key, so only its first value is kept. */
function pairRows(pairs: readonly string[]): Value[][] {
  const values = new Map<string, Value>();
  for (let at = 0; at < pairs.length; at += 2) {
    const name = storable(pairs[at] ?? '');
    if (!values.has(name)) values.set(name, storableOrNull(pairs[at + 1]));
  }
  return [...values];
}

const SUSPECT = /[\0\ud800-\udfff]/;
const UNSTORABLE = /[\0\p{Surrogate}]/gu;

/** PostgreSQL refuses NUL, it ends a text for most of SQLite's functions, and a lone surrogate has no UTF-8. */
export function storable(text: string): string {
  return SUSPECT.test(text) ? text.replace(UNSTORABLE, '\ufffd') : text;
}

function storableOrNull(text: string | null | undefined): string | null {
  return typeof text === 'string' ? storable(text) : null;
}

function pathOf(target: string): string {
  const path = upTo('?', target);
  return path.startsWith('/') ? path : path.replace(/^https?:\/\/[^/]*\/?/i, '/');
}

function upTo(mark: string, text: string): string {
  const at = text.indexOf(mark);
  return at < 0 ? text : text.slice(0, at);
}
