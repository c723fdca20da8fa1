import type { ServerResponse } from 'node:http';
import { findHeader } from '../../shared/http/headers.ts';
import type { ResponseHead } from '../../shared/protocol/request.ts';

/** Longer than the 60 s of most load balancers, so that it is they who close an idle connection. */
export const KEEP_ALIVE_MS = 75_000;

/** The headers that node:http adds to an answer. It does not tell them, and an audited event precedes them anyway. */
export function implicitHeaders({ status, headers }: ResponseHead, response: ServerResponse): string[] {
  const lacks = (name: string): boolean => findHeader(headers, name) === undefined;
  const unframed = lacks('content-length');
  const mayChunk = response.useChunkedEncodingByDefault;
  const added = lacks('date') ? ['Date', new Date().toUTCString()] : [];
  if (lacks('connection')) {
    const staysOpen = response.shouldKeepAlive && (mayChunk || !unframed);
    added.push('Connection', staysOpen ? 'keep-alive' : 'close');
    if (staysOpen && lacks('keep-alive')) added.push('Keep-Alive', `timeout=${KEEP_ALIVE_MS / 1000}`);
  }
  if (unframed && mayChunk && status !== 204 && status !== 304) added.push('Transfer-Encoding', 'chunked');
  return added;
}
