import { isIPv6 } from 'node:net';
import { HttpError } from './http-error.ts';

export interface Host {
  /** In lower case. An IPv6 address keeps its brackets. */
  readonly name: string;
  readonly port: number | null;
}

const HOST = /^([\w.~-]{1,255}|\[[\da-f:.]{2,45}\])(?::(\d{0,5}))?$/i;

// Nearly every request names the same host as the one before it.
let last: { text: string; host: Host } | undefined;

/** Reads a Host header. Repeated headers, once joined, are malformed too, as RFC 9112 wants. */
export function parseHost(text: string): Host {
  if (last?.text === text) return last.host;
  const [, name, port] = HOST.exec(text) ?? [];
  if (!name || Number(port) > 65535 || (name.startsWith('[') && !isIPv6(name.slice(1, -1)))) {
    throw new HttpError(400, 'The Host header is malformed.');
  }
  last = { text, host: { name: name.toLowerCase(), port: port ? Number(port) : null } };
  return last.host;
}

/** The port that a URL or a Host header leaves out. */
export function defaultPort(secure: boolean): number {
  return secure ? 443 : 80;
}
