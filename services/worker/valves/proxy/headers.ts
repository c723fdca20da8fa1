import type { Request } from '../../../../shared/app/index.ts';
import { dictionary, findHeader } from '../../../../shared/http/headers.ts';
import { defaultPort } from '../../../../shared/http/host.ts';

const HOP_BY_HOP = new Set([
  'connection',
  'keep-alive',
  'proxy-authenticate',
  'proxy-authorization',
  'proxy-connection',
  'te',
  'trailer',
  'transfer-encoding',
  'upgrade',
]);
/** What an upstream believes because only a proxy should send it. CGI and its heirs read `_` as `-`. */
const PROXY_CLAIM = /^(?:forwarded|proxy|x[-_](?:forwarded[-_].*|real[-_]ip|original[-_]ur[il]|rewrite[-_]url))$/;
const ABSOLUTE_URL = /^(?:https?:)?\/\/[^/?#]*/i;

/** Where the upstream's application is. `path` has no slash at its end. */
export interface Base {
  readonly protocol: string;
  readonly host: string;
  readonly path: string;
}

/** Without `host`, the upstream is asked for the host that the client asked for. */
export function requestHeaders(request: Request, host: string | undefined): Record<string, string> {
  const named = namedIn(request.headers.connection);
  const headers = dictionary<string>();
  for (const [name, value] of Object.entries(request.headers)) {
    // The ingress has met the expectation.
    if (value === undefined || HOP_BY_HOP.has(name) || name === 'expect') continue;
    // What a valve has set stays, or a client could have it removed by naming it in Connection.
    const isSuspect = named.includes(name) || PROXY_CLAIM.test(name);
    if (!isSuspect || value !== findHeader(request.sent.rawHeaders, name)) headers[name] = value;
  }
  const authority = authorityOf(request);
  headers.host = host ?? authority;
  // The remoteIp valve has followed the chain as far as it can be believed. The rest of it is the client's word.
  headers['x-forwarded-for'] = request.remoteAddr;
  headers['x-forwarded-host'] = authority;
  headers['x-forwarded-port'] = String(request.serverPort);
  headers['x-forwarded-proto'] = request.scheme;
  headers['x-request-id'] = request.id;
  return headers;
}

/** `lines` is name, value, name, value, … Repeats stay separate lines, as Set-Cookie needs. */
export function responseHeaders(lines: readonly string[], request: Request, base: Base): Record<string, string[]> {
  const named = namedIn(findHeader(lines, 'connection'));
  const headers = dictionary<string[]>();
  for (let at = 0; at < lines.length; at += 2) {
    const [name = '', value = ''] = [lines[at], lines[at + 1]];
    const lower = name.toLowerCase();
    // The ingress adds the request's id.
    if (HOP_BY_HOP.has(lower) || named.includes(lower) || lower === 'x-request-id') continue;
    const isUrl = lower === 'location' || lower === 'content-location';
    (headers[name] ??= []).push(isUrl ? publicUrl(value, request, base) : value);
  }
  return headers;
}

/** Turns a URL of the upstream's into the one by which the client gets there, and leaves its escapes as they are. */
function publicUrl(url: string, request: Request, base: Base): string {
  const [origin = ''] = ABSOLUTE_URL.exec(url) ?? [];
  const ownOrigin = `${request.scheme}://${authorityOf(request)}`;
  const rest = url.slice(origin.length);
  if (origin ? !isOurs(origin, base, request) : !rest.startsWith('/')) return url;

  const isInBase = rest.startsWith(base.path) && /^(?:[/?#]|$)/.test(rest.slice(base.path.length));
  const tail = isInBase ? rest.slice(base.path.length) : rest;
  const path = tail.startsWith('/') ? tail : `/${tail}`;
  // On its own, a browser would take `//name` for another site.
  return origin || /^\/\s*[/\\]/.test(path) ? ownOrigin + path : path;
}

/** With `preserveHost`, the upstream names the public host, and its own base path. */
function isOurs(origin: string, base: Base, request: Request): boolean {
  const absolute = origin.startsWith('/') ? base.protocol + origin : origin;
  if (!URL.canParse(absolute)) return false;
  const { host, protocol } = new URL(absolute);
  // A redirect from http to https on the public host is meant as it is.
  return host === authorityOf(request) ? protocol === 'http:' || request.secure : host === base.host;
}

function authorityOf({ scheme, serverName, serverPort }: Request): string {
  return serverPort === defaultPort(scheme === 'https') ? serverName : `${serverName}:${serverPort}`;
}

function namedIn(connection: string | undefined): string[] {
  return connection?.split(',').map((name) => name.trim().toLowerCase()) ?? [];
}
