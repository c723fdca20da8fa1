import type { Request } from '../../../../shared/app/index.ts';
import { normalisePath, parseTarget, type PathOptions } from '../../../../shared/http/path.ts';
import { sentPath } from '../sent-path.ts';
import { encodePath, encodeQuery, toRuleForm } from './escapes.ts';

const IPV6_ORIGIN = /^https?:\/\/\[[\da-f:.]+\]/i;

/** What becomes of the request's query where the rules write none (`keep`), or one of their own too (`append`). */
export type QueryMode = 'keep' | 'append' | 'discard';

/** The request's path in rule form. */
export function urlOf(request: Request, { allowEncodedSlash }: PathOptions): string {
  const url = toRuleForm(request.path);
  return url !== request.path && allowEncodedSlash ? url.replace(/%25(?=2[F5])/g, '%') : url;
}

/** The path as the client spelt it, unless an earlier valve has changed it. */
export function rawPathOf(request: Request, options: PathOptions): string {
  const raw = sentPath(request.sent);
  if (raw === request.path) return raw;
  const { path } = parseTarget(request.sent.target, options);
  return path === request.path ? raw : encodePath(urlOf(request, options));
}

/** Gives the request the path and query of `url`. A path that no client could send is a 400 here too. */
export function moveTo(request: Request, url: string, mode: QueryMode, { allowEncodedSlash }: PathOptions): void {
  const [path, query] = split(url);
  const encoded = `/${encodePath(path)}`;
  request.path = normalisePath(allowEncodedSlash ? encoded : encoded.replace(/%2f/gi, '/'), { allowEncodedSlash });
  request.queryString = joinQueries(query && encodeQuery(query), request.queryString, mode);
}

export function locationOf(request: Request, url: string, mode: QueryMode, noEscape: boolean): string {
  const [beforeFragment, fragment] = noEscape ? split(url, '#') : [url];
  const [path, written] = split(beforeFragment);
  const own = written && (noEscape ? written.replaceAll(' ', '+') : encodeQuery(written));
  const query = joinQueries(own, request.queryString, mode);
  const [origin = ''] = IPV6_ORIGIN.exec(path) ?? [];
  const base = noEscape ? path : origin + encodePath(path.slice(origin.length));
  return base + (query ? `?${query}` : '') + (fragment === undefined ? '' : `#${fragment}`);
}

function split(url: string, mark = '?'): [string, string?] {
  const at = url.indexOf(mark);
  return at < 0 ? [url] : [url.slice(0, at), url.slice(at + 1)];
}

function joinQueries(written: string | undefined, sent: string | null, mode: QueryMode): string | null {
  if (written === undefined) return mode === 'discard' ? null : sent;
  return [written, mode === 'append' && sent].filter(Boolean).join('&') || null;
}
