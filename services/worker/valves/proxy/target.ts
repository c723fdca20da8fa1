import type { Request } from '../../../../shared/app/index.ts';
import { normalisePath, restoreSlashes, type PathOptions } from '../../../../shared/http/path.ts';
import { sentPath } from '../sent-path.ts';

/** What servers read in different ways: path parameters, empty and dot segments, and bytes that need an escape. */
const AMBIGUOUS = /[^!-~]|;|\/\/|\/(?:\.|%2e){1,2}(?:\/|$)/i;
const DOT_SEGMENT = /\/\.\.?(?:\/|$)/;
const NEEDS_ESCAPE = /[^\w\-.~!$&'()*+,=:@]+/gu;

/** The path and query for the upstream. The path means there what it has meant to the valves, such as acl. */
export function upstreamTarget(request: Request, options: PathOptions): string {
  const { queryString } = request;
  const path = pathOf(request, options);
  return queryString === null ? path : `${path}?${escapeQuery(queryString)}`;
}

function pathOf({ path, sent }: Request, { allowEncodedSlash }: PathOptions): string {
  const raw = sentPath(sent);
  // The client's spelling is kept where it can be: `%2B` and `+` may differ to the upstream, or be part of a signature.
  if (raw.startsWith('/') && !AMBIGUOUS.test(raw) && normalisePath(raw, { allowEncodedSlash }) === path) return raw;
  if (!path.startsWith('/') || DOT_SEGMENT.test(path))
    throw new Error('a valve has left a path that is not normalised');
  return path
    .split('/')
    .map((segment) => (allowEncodedSlash ? restoreSlashes(segment) : segment).replace(NEEDS_ESCAPE, encodeURIComponent))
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
