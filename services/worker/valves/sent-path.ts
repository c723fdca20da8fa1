import type { SentRequest } from '../../../shared/app/index.ts';

const ORIGIN = /^[a-z][a-z\d+.-]*:\/\/[^/?]*/i;

/** The path as the client spelt it. */
export function sentPath({ target }: SentRequest): string {
  const [path = ''] = target.replace(ORIGIN, '').split('?', 1);
  return path || '/';
}

/**
 * Only under `allowEncodedSlash` does such a request reach a valve, and its path then holds escapes already. Path
 * parameters are dropped unread, so they tell nothing.
 */
export function hasEncodedSlash(sent: SentRequest): boolean {
  return /%2f/i.test(sentPath(sent).replace(/;[^/]*/g, ''));
}
