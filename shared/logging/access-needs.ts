import type { AccessDetails } from './access-details.ts';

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
