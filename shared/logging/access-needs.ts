import type { AccessDetails } from './access-details.ts';
import { socketFormatOf } from './appender-settings/socket.ts';
import type { AppenderSettings, LoggingSettings } from './settings.ts';

/** The details that hold only the names that were asked for. */
export const NAMED_DETAILS = [
  'requestHeaders',
  'responseHeaders',
  'cookies',
  'parameters',
  'attributes',
  'sessionAttributes',
] as const;

export type NamedDetail = (typeof NAMED_DETAILS)[number];
/** `headers` is the masked list of all request headers, in `AccessRecord`. */
export type OptionalField = Exclude<keyof AccessDetails, NamedDetail> | 'headers';

/**
 * What an appender reads beyond the fields that every access event has.
 *
 * @example
 * const needs: AccessNeeds = { fields: ['localPort'], requestHeaders: ['user-agent'], cookies: ['sid'] };
 */
export type AccessNeeds = { readonly fields?: readonly OptionalField[] } & Readonly<
  Partial<Record<NamedDetail, readonly string[]>>
>;

/** What the appenders of access events need between them. */
export async function accessNeedsOf({ appenders, access }: LoggingSettings): Promise<Required<AccessNeeds>> {
  const takers = access.flatMap((name) => appenders[name] ?? []);
  const attributes = takers.flatMap(({ when, unless }) => [when?.attribute ?? [], unless?.attribute ?? []].flat());
  return mergeNeeds([{ attributes }, ...(await Promise.all(takers.map(needsToWrite)))]);
}

async function needsToWrite(appender: AppenderSettings): Promise<AccessNeeds> {
  if (appender.type === 'database') return { fields: appender.insertHeaders ? ['headers'] : [] };
  const format = appender.type === 'socket' ? socketFormatOf(appender) : appender;
  const { compileAccessFormat } = await import('./access-format/index.ts');
  return compileAccessFormat({ ...format, dialect: format.dialect ?? 'tomcat' }).needs;
}

export function mergeNeeds(all: readonly AccessNeeds[]): Required<AccessNeeds> {
  const names = (detail: NamedDetail): string[] => [...new Set(all.flatMap((needs) => needs[detail] ?? []))];
  return {
    fields: [...new Set(all.flatMap((needs) => needs.fields ?? []))],
    requestHeaders: names('requestHeaders'),
    responseHeaders: names('responseHeaders'),
    cookies: names('cookies'),
    parameters: names('parameters'),
    attributes: names('attributes'),
    sessionAttributes: names('sessionAttributes'),
  };
}
