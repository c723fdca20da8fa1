import type { AccessRecord } from '../../../../shared/logging/access-record.ts';
import type { LogEvent } from '../../../../shared/logging/events.ts';
import { requestLine } from '../../formats/access-line.ts';
import type { Table, Value } from './dialect.ts';

const table = (name: string, columns: string): Table => ({ name, columns: columns.split(/\s+/) });

export const ACCESS_EVENT = table(
  'access_event',
  `event_id timestmp requestURI requestURL remoteHost remoteUser remoteAddr protocol method serverName
   status bytes duration_us worker request_id trace_id peerAddr upstream_addr upstream_status upstream_header_us`,
);
export const LOGGING_EVENT = table(
  'logging_event',
  `event_id timestmp formatted_message logger_name level_string thread_name reference_flag arg0 arg1 arg2 arg3
   worker request_id trace_id`,
);
const ACCESS_EVENT_HEADER = table('access_event_header', 'event_id header_key header_value');
const LOGGING_EVENT_PROPERTY = table('logging_event_property', 'event_id mapped_key mapped_value');
const LOGGING_EVENT_EXCEPTION = table('logging_event_exception', 'event_id i trace_line');

const HAS_PROPERTIES = 1;
const HAS_EXCEPTION = 2;

/** For each table, parents first, the values of its rows one after another. */
export type Rows = [Table, Value[]][];

export function accessRows(records: readonly AccessRecord[], firstId: number, insertHeaders: boolean): Rows {
  const events: Value[] = [];
  const headers: Value[] = [];
  let id = firstId;
  for (const record of records) {
    const address = storable(record.remoteAddr);
    events.push(
      id,
      record.timestamp,
      storable(pathOf(record.target)),
      storable(requestLine(record)),
      address,
      storableOrNull(record.user),
      address,
      `HTTP/${storable(record.httpVersion)}`,
      storable(record.method),
      storable(record.serverName),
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
    );
    if (insertHeaders && record.headers) addPairs(headers, id, record.headers);
    id++;
  }
  return [
    [ACCESS_EVENT, events],
    [ACCESS_EVENT_HEADER, headers],
  ];
}

export function logRows(logs: readonly LogEvent[], firstId: number): Rows {
  const events: Value[] = [];
  const properties: Value[] = [];
  const exceptions: Value[] = [];
  let id = firstId;
  for (const event of logs) {
    const origin = storable(event.origin);
    events.push(
      id,
      event.timestamp,
      storable(event.message),
      storable(event.logger),
      event.level,
      origin,
      (event.properties.length > 0 ? HAS_PROPERTIES : 0) | (event.stack.length > 0 ? HAS_EXCEPTION : 0),
      storableOrNull(event.args[0]),
      storableOrNull(event.args[1]),
      storableOrNull(event.args[2]),
      storableOrNull(event.args[3]),
      upTo('/', origin),
      storableOrNull(event.requestId),
      storableOrNull(event.traceId),
    );
    addPairs(properties, id, event.properties);
    for (const [at, line] of event.stack.entries()) exceptions.push(id, at, storable(line));
    id++;
  }
  return [
    [LOGGING_EVENT, events],
    [LOGGING_EVENT_PROPERTY, properties],
    [LOGGING_EVENT_EXCEPTION, exceptions],
  ];
}

const SUSPECT = /[\0\ud800-\udfff]/;
const UNSTORABLE = /[\0\p{Surrogate}]/gu;

/** NUL ends a text for most of SQLite's functions and readers, and a lone surrogate has no UTF-8. */
export function storable(text: string): string {
  return SUSPECT.test(text) ? text.replace(UNSTORABLE, '\ufffd') : text;
}

function storableOrNull(text: string | null | undefined): string | null {
  return typeof text === 'string' ? storable(text) : null;
}

/** The name is part of the primary key, so only its first value is kept. */
function addPairs(values: Value[], id: number, pairs: readonly string[]): void {
  const seen = new Set<string>();
  for (let at = 0; at < pairs.length; at += 2) {
    const name = storable(pairs[at] ?? '');
    if (!seen.has(name)) values.push(id, name, storableOrNull(pairs[at + 1]));
    seen.add(name);
  }
}

function pathOf(target: string): string {
  const path = upTo('?', target);
  return path.startsWith('/') ? path : path.replace(/^https?:\/\/[^/]*\/?/i, '/');
}

function upTo(mark: string, text: string): string {
  const at = text.indexOf(mark);
  return at < 0 ? text : text.slice(0, at);
}
