import type { AccessNeeds } from '../logging/access-needs.ts';
import type { DetailList } from '../logging/detail-list.ts';
import type { TraceContext } from '../telemetry/trace-context.ts';

/** A request as the ingress saw it, before any decoding. Strings are latin1, as on the wire. */
export interface RequestHead {
  requestId: string;
  method: string;
  /** The request target as sent: path and query, or the absolute or asterisk form. */
  target: string;
  httpVersion: string;
  /** Name, value, name, value, …: in their order and letter case. */
  rawHeaders: string[];
  remoteAddr: string;
  remotePort: number;
  localAddr: string;
  localPort: number;
  secure: boolean;
  trace: TraceContext;
  /** The details that the ingress wants of the worker for the access event, if any. */
  wanted?: AccessNeeds;
  /** When a request that has spans left the ingress, since the epoch. */
  sentMicros?: number;
}

/** The server that a request was forwarded to. Times count from the start of the forwarding. */
export interface Upstream {
  address: string;
  /** Each is null or absent where the exchange did not get so far. */
  status?: number | null | undefined;
  connectMs?: number | null | undefined;
  headerMs?: number | null | undefined;
  responseMs?: number | null | undefined;
  bytes?: number | null | undefined;
}

/** What the valves and the endpoint learned, for the access event. A key is absent where there is nothing to tell. */
export interface RequestFacts {
  /** The `url` of the endpoint that took the request. */
  route?: string;
  /** The authenticated user's name. */
  user?: string;
  /** The client's address, where a valve changed it from the peer's. */
  remoteAddr?: string;
  /** The host name, where a valve changed it from the Host header's. */
  serverName?: string;
  upstream?: Upstream;
  details?: DetailList;
}

export interface ResponseHead {
  status: number;
  /** The reason phrase, where it is not the usual one. */
  statusText: string | null;
  /**
   * Name, value, name, value, …: already checked to be legal. Framing is the ingress's job, so Content-Length is
   * here only for a stream of known length or an answer to HEAD, and Transfer-Encoding never.
   */
  headers: string[];
  facts: RequestFacts | null;
}
