import type { Level } from '../levels.ts';
import type { Row, Value } from '../tables/dialect.ts';
import type { ColumnName } from '../tables/schema.ts';
import type { Kind } from './query.ts';

interface Found {
  /** The row's `event_id`, which is unique within its kind. */
  id: number;
  /** ISO 8601, in UTC. */
  time: string;
  worker: string | null;
  requestId: string | null;
  traceId: string | null;
}

/** Rows that logback wrote lack most of this. */
export interface FoundAccess extends Found {
  kind: 'access';
  method: string | null;
  path: string | null;
  /** The request line, which has the query. */
  request: string | null;
  status: number | null;
  bytes: number | null;
  durationMs: number | null;
  remoteAddr: string | null;
  user: string | null;
}

export interface FoundLog extends Found {
  kind: 'application';
  level: Level;
  logger: string;
  message: string;
  thread: string | null;
  mdc: Record<string, string | null>;
  /** The lines of its error and of the causes. */
  stack: string[];
}

/** What `penstock logs --json` prints, and `GET /api/logs` lists. */
export type FoundEvent = FoundAccess | FoundLog;

const COMMON = ['event_id', 'timestmp', 'worker', 'request_id', 'trace_id'] as const;

export const COLUMNS: Record<Kind, ColumnName[]> = {
  access: [
    ...COMMON,
    'method',
    'requestURI',
    'requestURL',
    'status',
    'bytes',
    'duration_us',
    'remoteAddr',
    'remoteUser',
  ],
  application: [...COMMON, 'level_string', 'logger_name', 'formatted_message', 'thread_name'],
};

/** The row's keys are the standard names of its `COLUMNS`, in lower case. */
export function foundIn(kind: Kind, row: Row): FoundEvent {
  const head = { id: Number(row.event_id), time: new Date(Number(row.timestmp)).toISOString() };
  const origin = { worker: textOf(row.worker), requestId: textOf(row.request_id), traceId: textOf(row.trace_id) };
  if (kind === 'application') {
    return {
      kind,
      ...head,
      level: row.level_string as Level,
      logger: String(row.logger_name),
      message: String(row.formatted_message),
      thread: textOf(row.thread_name),
      ...origin,
      mdc: Object.create(null) as FoundLog['mdc'],
      stack: [],
    };
  }
  const micros = numberOf(row.duration_us);
  return {
    kind,
    ...head,
    method: textOf(row.method),
    path: textOf(row.requesturi),
    request: textOf(row.requesturl),
    status: numberOf(row.status),
    bytes: numberOf(row.bytes),
    durationMs: micros === null ? null : micros / 1000,
    remoteAddr: textOf(row.remoteaddr),
    user: textOf(row.remoteuser),
    ...origin,
  };
}

export function textOf(value: Value = null): string | null {
  return value === null ? null : String(value);
}

function numberOf(value: Value = null): number | null {
  return value === null ? null : Number(value);
}
