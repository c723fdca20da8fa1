import type { Session } from '../../../../shared/app/session.ts';
import type { Form } from '../../../../shared/http/form.ts';
import type { AccessDetails, Pairs } from '../../../../shared/logging/access-details.ts';
import type { AccessNeeds } from '../../../../shared/logging/access-needs.ts';
import { DetailWriter, type DetailList, type FieldReaders } from '../../../../shared/logging/detail-list.ts';
import { currentRoute } from '../../../../shared/logging/routing.ts';
import type { ServerRequest } from './request.ts';

/** Copies a request and its answer as they pass, for the access event. */
export interface Recorder {
  requestChunk(chunk: Uint8Array): void;
  responseHead(headers: Pairs): void;
  responseChunk(chunk: string | Uint8Array): void;
  readonly requestHeaders: AccessDetails['teeRequestHeaders'];
  readonly requestBody: AccessDetails['teeRequestBody'];
  readonly responseHeaders: AccessDetails['teeResponseHeaders'];
  readonly responseBody: AccessDetails['teeResponseBody'];
}

/** What has been learned of a request. Looking at it makes and reads nothing. */
export interface Learned {
  request: ServerRequest;
  route: string | undefined;
  session: Session | undefined;
  attributes: ReadonlyMap<string, unknown> | undefined;
  logFields: ReadonlyMap<string, unknown> | undefined;
  form: Form | undefined;
  recorder: Recorder | undefined;
}

const FIELDS: FieldReaders<Learned> = {
  thread: () => currentRoute().origin,
  route: ({ route }) => route,
  path: ({ request }) => textOf(request.path),
  rewrittenQuery: ({ request }) => {
    const query = textOf(request.queryString) ?? '';
    return query === sentQuery(request) ? undefined : query;
  },
  scheme: ({ request }) => textOf(request.scheme),
  serverPort: ({ request }) => (Number.isInteger(request.serverPort) ? request.serverPort : undefined),
  sessionId: ({ session }) => textOf(session?.id),
  sessionIsNew: ({ session }) => (session?.id ? session.isNew : undefined),
  logFields: ({ logFields }) => pick(logFields, [...(logFields?.keys() ?? [])]),
  teeRequestHeaders: ({ recorder }) => recorder?.requestHeaders,
  teeRequestBody: ({ recorder }) => recorder?.requestBody,
  teeResponseHeaders: ({ recorder }) => recorder?.responseHeaders,
  teeResponseBody: ({ recorder }) => recorder?.responseBody,
};

export function detailsOf(learned: Learned, needs: AccessNeeds): DetailList {
  const writer = new DetailWriter(needs);
  writer.named('attributes', (names) => pick(learned.attributes, names));
  writer.named('sessionAttributes', (names) => pick(learned.session?.attributes, names));
  writer.named('parameters', (names) => parametersNamed(learned, names));
  writer.fields(FIELDS, learned);
  return writer.list;
}

function sentQuery({ sent: { target } }: ServerRequest): string {
  const mark = target.indexOf('?');
  return mark < 0 ? '' : target.slice(mark + 1);
}

function parametersNamed({ request, form }: Learned, names: readonly string[]): Pairs {
  const forms = [readableQuery(request), form];
  return names.flatMap((name) => forms.flatMap((each) => each?.fields.get(name) ?? []).flatMap((text) => [name, text]));
}

function readableQuery(request: ServerRequest): Form | undefined {
  try {
    return request.query();
  } catch {
    return undefined;
  }
}

function pick(values: ReadonlyMap<string, unknown> | undefined, names: readonly string[]): Pairs {
  return names.flatMap((name) => {
    const text = textOf(values?.get(name));
    return text === undefined ? [] : [textOf(name) ?? '', text];
  });
}

/** The values are the application's, and none of them may cost the request its answer. */
function textOf(value: unknown): string | undefined {
  if (value === undefined || value === null) return undefined;
  if (typeof value === 'string') return value;
  try {
    if (value instanceof Date) return value.toISOString();
    if (value instanceof Error) return `${value.name}: ${value.message}`;
    return typeof value === 'number' || typeof value === 'bigint' ? String(value) : JSON.stringify(value);
  } catch {
    return '[unprintable]';
  }
}
