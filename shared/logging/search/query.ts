import { z } from 'zod';
import { validate } from '../../config/validate.ts';
import { pathPattern } from '../../config/valve-scope.ts';
import { level, selectionKeys } from '../appender-settings/common.ts';
import { parseTime } from './time.ts';

const KINDS = ['access', 'application'] as const;
const DEFAULT_LIMIT = 100;
const MAX_TEXT_LENGTH = 1000;

export type Kind = (typeof KINDS)[number];
/** For each kind, the id up to which events have been seen. */
export type Cursor = Record<Kind, number>;

/** The filters that only one kind of event can meet. */
const OWN_FILTERS = { access: ['status', 'path'], application: ['level', 'logger'] } as const;

const text = z
  .string()
  .min(1)
  .max(MAX_TEXT_LENGTH)
  .refine((given) => !given.includes('\0'), 'cannot hold NUL');
const word = z.string().trim().pipe(text);

const time = word.transform((input, context) => {
  const parsed = parseTime(input, Date.now());
  if (parsed !== undefined) return parsed;
  const message = 'must be an age such as 15m or 2 days, or a date such as 2026-03-01 or 2026-03-01T14:30+01:00';
  context.issues.push({ code: 'custom', input, message, params: { showValue: true } });
  return z.NEVER;
});

const cursor = z
  .string()
  .regex(/^\d{1,15}-\d{1,15}$/, 'must be the cursor of an earlier answer')
  .transform((given): Cursor => {
    const [access, application] = given.split('-');
    return { access: Number(access), application: Number(application) };
  });

export function formatCursor({ access, application }: Cursor): string {
  return `${access}-${application}`;
}

const filters = z.strictObject({
  appender: word.optional(),
  kind: z.enum(KINDS).optional(),
  since: time.optional(),
  until: time.optional(),
  status: word
    .transform((list): unknown => list.split(','))
    .pipe(selectionKeys.when.unwrap().shape.status)
    .optional(),
  path: word.pipe(pathPattern).optional(),
  level: level.optional(),
  logger: word.optional(),
  requestId: word.optional(),
  traceId: word.transform((id) => id.toLowerCase()).optional(),
  text: text.optional(),
  after: cursor.optional(),
});

export type Query = z.output<typeof filters> & { limit: number };

/** What was asked makes no sense, whatever the state of the database. */
export class QueryError extends Error {}

/** `given` holds flags, or a URL's parameters. */
export function parseQuery(given: Record<string, unknown>, maxLimit: number): Query {
  const schema = filters.extend({ limit: z.int().min(1).max(maxLimit).default(DEFAULT_LIMIT) });
  const { value: query, mistakes } = validate(schema, given);
  if (mistakes) throw new QueryError(mistakes.map(({ cause }) => cause).join('; '));
  if ((query.since ?? -Infinity) >= (query.until ?? Infinity)) throw new QueryError('since must be before until');
  if (kindsOf(query).length === 0) {
    throw new QueryError(
      'no event can match: status and path are for access events, and level and logger for application events',
    );
  }
  return query;
}

export function kindsOf(query: Query): Kind[] {
  const isAsked = (kind: Kind): boolean =>
    query.kind === kind || OWN_FILTERS[kind].some((filter) => query[filter] !== undefined);
  return KINDS.filter((kind) => !KINDS.some((other) => other !== kind && isAsked(other)));
}
