/** `id` is a generated primary key. `name` has at most 254 characters, and is fit for a key. */
export type ColumnType = 'id' | 'integer' | 'name' | 'text';

/** Logback's tables: its columns in its order, up to `event_id` in the two of events, and then ours. */
// prettier-ignore
export const TABLES = {
  logging_event: {
    timestmp: 'integer', formatted_message: 'text', logger_name: 'name', level_string: 'name', thread_name: 'name',
    reference_flag: 'integer', arg0: 'name', arg1: 'name', arg2: 'name', arg3: 'name',
    caller_filename: 'text', caller_class: 'name', caller_method: 'name', caller_line: 'name', event_id: 'id',
    worker: 'name', request_id: 'name', trace_id: 'name', markers: 'text',
  },
  logging_event_property: { event_id: 'integer', mapped_key: 'name', mapped_value: 'text' },
  logging_event_exception: { event_id: 'integer', i: 'integer', trace_line: 'text' },
  access_event: {
    timestmp: 'integer', requestURI: 'text', requestURL: 'text', remoteHost: 'name', remoteUser: 'name',
    remoteAddr: 'name', protocol: 'name', method: 'name', serverName: 'name', postContent: 'text', event_id: 'id',
    status: 'integer', bytes: 'integer', duration_us: 'integer', worker: 'name', request_id: 'name', trace_id: 'name',
    peerAddr: 'name', upstream_addr: 'name', upstream_status: 'integer', upstream_header_us: 'integer',
  },
  access_event_header: { event_id: 'integer', header_key: 'name', header_value: 'text' },
} as const satisfies Record<string, Record<string, ColumnType>>;

/** The sink's bookkeeping. Only the tables' prefix and suffix apply to these. */
export const OWN_TABLES = ['penstock_schema', 'penstock_batch', 'penstock_rejected'] as const;

export type TableName = keyof typeof TABLES;
export type OwnTableName = (typeof OWN_TABLES)[number];
export type ColumnName = { [Table in TableName]: keyof (typeof TABLES)[Table] }[TableName];

export const TABLE_NAMES = Object.keys(TABLES) as TableName[];
export const COLUMN_NAMES = [...new Set(TABLE_NAMES.flatMap(columnsOf))];

export const CHILD_TABLES = {
  logging_event: ['logging_event_property', 'logging_event_exception'],
  access_event: ['access_event_header'],
} as const satisfies Partial<Record<TableName, TableName[]>>;

export type EventTableName = keyof typeof CHILD_TABLES;
export const EVENT_TABLES = Object.keys(CHILD_TABLES) as EventTableName[];

export function columnsOf(table: TableName): ColumnName[] {
  return Object.keys(TABLES[table]) as ColumnName[];
}
