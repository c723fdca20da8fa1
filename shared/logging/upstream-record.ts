import { ProtocolError } from '../protocol/codec.ts';
import type { Upstream } from '../protocol/request.ts';
import { clipName } from './events.ts';
import { isCount, isList, isText } from './guards.ts';

/** The server that a request was forwarded to. A figure is null where the exchange did not get so far. */
export interface UpstreamRecord {
  address: string;
  status: number | null;
  connectMicros: number | null;
  headerMicros: number | null;
  responseMicros: number | null;
  bytes: number | null;
}

/** Any valve may set these, so a wrong one must not cost the request its event. */
export function toUpstreamTuple(upstream: Upstream): (string | number | null)[] {
  const { address, status, connectMs, headerMs, responseMs, bytes } = upstream;
  const times = [connectMs, headerMs, responseMs].map((ms) => (typeof ms === 'number' ? Math.round(ms * 1000) : null));
  return [isText(address) ? clipName(address) : '', ...[status, ...times, bytes].map(countOrNull)];
}

export function fromUpstreamTuple(tuple: unknown): UpstreamRecord | null {
  if (tuple === null) return null;
  const [address, status, connect, header, response, bytes] = isList(tuple) ? tuple : [];
  if (!isText(address)) throw new ProtocolError('not an access event');
  return {
    address,
    status: countOrNull(status),
    connectMicros: countOrNull(connect),
    headerMicros: countOrNull(header),
    responseMicros: countOrNull(response),
    bytes: countOrNull(bytes),
  };
}

function countOrNull(value: unknown): number | null {
  return isCount(value) ? value : null;
}
