import type { SentRequest } from '../../../shared/app/index.ts';

const ORIGIN = /^[a-z][a-z\d+.-]*:\/\/[^/?]*/i;

/** The path as the client spelt it. */
export function sentPath({ target }: SentRequest): string {
  const [path = ''] = target.replace(ORIGIN, '').split('?', 1);
  return path || '/';
}
