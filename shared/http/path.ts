import { HttpError } from './http-error.ts';

export interface Target {
  /** Decoded and normalised, or `*` for the asterisk form. */
  path: string;
  /** As sent; null where there is no question mark. */
  queryString: string | null;
  /** The host and port of a target in absolute form, which outrank the Host header. */
  authority: string | null;
}

export interface PathOptions {
  /**
   * Accept `%2F`. It stays `%2F` in the path, where it separates nothing, and a percent sign that would be mistaken
   * for such an escape stays `%25`. `restoreSlashes` undoes both.
   */
  allowEncodedSlash: boolean;
}

const NEEDS_WORK = /[^!-~]|[%;\\#]|\/[./]/;
const ABSOLUTE_FORM = /^https?:\/\/([^/]*)(.*)$/is;
const NEVER_SENT = /[^!-~\x80-\xff]|#/;
const DOT_SEGMENT = /(?:^|\/)\.\.?(?:\/|$)/;

/** Splits a request target and reduces its path to the one spelling that pools, valves and the router all judge. */
export function parseTarget(target: string, options: PathOptions): Target {
  const mark = target.indexOf('?');
  const rawPath = mark < 0 ? target : target.slice(0, mark);
  const queryString = mark < 0 ? null : target.slice(mark + 1);
  if (rawPath.startsWith('/')) return { path: normalisePath(rawPath, options), queryString, authority: null };
  if (target === '*') return { path: target, queryString, authority: null };

  const [, authority, path] = ABSOLUTE_FORM.exec(rawPath) ?? [];
  if (!authority) throw new HttpError(400, 'The request target is neither a path nor a URL.');
  return { path: normalisePath(path || '/', options), queryString, authority };
}

/** Decodes a path that starts with a slash, and removes path parameters, repeated slashes and dot segments. */
export function normalisePath(rawPath: string, options: PathOptions): string {
  if (!NEEDS_WORK.test(rawPath)) return rawPath;
  if (NEVER_SENT.test(rawPath)) throw new HttpError(400, 'The path has a character that must be escaped.');

  const kept: string[] = [];
  let segment = '';
  for (const rawSegment of rawPath.split('/')) {
    segment = decodeSegment(rawSegment.split(';', 1)[0] ?? '', options);
    if (segment === '' || segment === '.') continue;
    if (segment !== '..') kept.push(segment);
    else if (kept.pop() === undefined) throw new HttpError(400, 'The path climbs above the root.');
  }
  if (segment === '') kept.push('');
  return `/${kept.join('/')}`;
}

/** The text that a piece of a path stands for, where `allowEncodedSlash` is on. */
export function restoreSlashes(piece: string): string {
  return piece.replace(/%2[F5]/g, (escape) => (escape === '%2F' ? '/' : '%'));
}

function decodeSegment(raw: string, { allowEncodedSlash }: PathOptions): string {
  let text: string;
  try {
    text = decodeURIComponent(raw.replace(/[\x80-\xff]/g, (byte) => `%${byte.charCodeAt(0).toString(16)}`));
  } catch {
    throw new HttpError(400, 'The path has a malformed escape, or bytes that are not UTF-8.');
  }
  if (text.includes('\\') || text.includes('\0')) throw new HttpError(400, 'The path has a backslash or a NUL.');
  if (text.includes('/')) {
    if (!allowEncodedSlash) throw new HttpError(400, 'The path has an encoded slash.');
    // A handler that takes such a parameter for a file name would be led out of its folder.
    if (DOT_SEGMENT.test(text)) throw new HttpError(400, 'The path has a dot segment beside an encoded slash.');
  }
  return allowEncodedSlash ? text.replace(/%(?=2[F5])/g, '%25').replaceAll('/', '%2F') : text;
}
