import { createHash, timingSafeEqual } from 'node:crypto';
import type { IncomingHttpHeaders } from 'node:http';
import { isIPv4 } from 'node:net';

export interface Refusal {
  status: number;
  detail: string;
  headers?: Record<string, string>;
}

export function isLoopback(host: string): boolean {
  return ['localhost', '::1', '[::1]'].includes(host) || (isIPv4(host) && host.startsWith('127.'));
}

/** Why this admin request may not go on, if it may not. */
export function refusalOf(headers: IncomingHttpHeaders, token: string | undefined): Refusal | undefined {
  if (token) {
    const given = /^Bearer +(.+)$/i.exec(headers.authorization ?? '')?.[1] ?? '';
    if (timingSafeEqual(digest(given), digest(token))) return undefined;
    return { status: 401, detail: 'send the admin token as a bearer token', headers: { 'WWW-Authenticate': 'Bearer' } };
  }
  // Any web page can make a browser call loopback: under a name of the page's own, or from another origin.
  const { host = '', origin } = headers;
  if (!isLoopback(host.replace(/:\d+$/, '').toLowerCase())) return { status: 403, detail: 'Host is not this machine' };
  if (origin !== undefined && origin !== `http://${host}`) return { status: 403, detail: 'Origin is another site' };
  return undefined;
}

function digest(text: string): Buffer {
  return createHash('sha256').update(text).digest();
}
