import type { Request } from '../../../../shared/app/index.ts';
import { normalisePath, restoreSlashes } from '../../../../shared/http/path.ts';
import { hasEncodedSlash, sentPath } from '../sent-path.ts';

/** What servers read in different ways: path parameters, empty and dot segments, and bytes that need an escape. */
const AMBIGUOUS = /[^!-~]|;|\/\/|\/(?:\.|%2e){1,2}(?:\/|$)/i;
const DOT_SEGMENT = /\/\.\.?(?:\/|$)/;
const NEEDS_ESCAPE = /[^\w\-.~!$&'()*+,=:@]+/gu;

/** The path and query for the upstream. The path means there what it has meant to the valves, such as acl. */
export function upstreamTarget(request: Request): string {
  const { queryString } = request;
  return queryString === null ? pathOf(request) : `${pathOf(request)}?${escapeQuery(queryString)}`;
}

function pathOf({ path, sent }: Request): string {
  const raw = sentPath(sent);
  const isEscaped = hasEncodedSlash(sent);
  // The client's spelling is kept where it can be: `%2B` and `+` may differ to the upstream, or be part of a signature.
  if (raw.startsWith('/') && !AMBIGUOUS.test(raw)) {
    const readings = [isEscaped, true].map((allowEncodedSlash) => normalisePath(raw, { allowEncodedSlash }));
    if (readings.includes(path)) return raw;
  }
  if (!path.startsWith('/') || DOT_SEGMENT.test(path))
    throw new Error('a valve has left a path that is not normalised');
  return path
    .split('/')
    .map((segment) => (isEscaped ? restoreSlashes(segment) : segment).replace(NEEDS_ESCAPE, encodeURIComponent))
    .join('/');
}

/** A query is encoded already, but for what a valve may have left in it. Up to U+00FF, a character is a byte as sent. */
function escapeQuery(query: string): string {
  return query.replace(/[^!-~]|#/gu, (character) =>
    /[\x80-\xff]/.test(character)
      ? `%${character.charCodeAt(0).toString(16).toUpperCase()}`
      : encodeURIComponent(character),
  );
}
