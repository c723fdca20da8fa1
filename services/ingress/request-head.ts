import { randomUUID } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import type { Socket } from 'node:net';
import type { RequestHead } from '../../shared/protocol/request.ts';
import { continueTrace } from '../../shared/telemetry/trace-context.ts';

export type Ends = Pick<RequestHead, 'remoteAddr' | 'remotePort' | 'localAddr' | 'localPort' | 'secure'>;

export function endsOf(socket: Socket): Ends {
  return {
    remoteAddr: plainAddress(socket.remoteAddress),
    remotePort: socket.remotePort ?? 0,
    localAddr: plainAddress(socket.localAddress),
    localPort: socket.localPort ?? 0,
    secure: 'encrypted' in socket,
  };
}

/** `request` is null where the client's bytes were no request at all. */
export function requestHead(ends: Ends, request: IncomingMessage | null): RequestHead {
  const headers = request?.headers;
  return {
    requestId: randomUUID(),
    method: request?.method ?? '-',
    target: request?.url ?? '-',
    httpVersion: request?.httpVersion ?? '1.1',
    rawHeaders: request?.rawHeaders ?? [],
    remoteAddr: ends.remoteAddr,
    remotePort: ends.remotePort,
    localAddr: ends.localAddr,
    localPort: ends.localPort,
    secure: ends.secure,
    trace: continueTrace(headers?.traceparent, headers?.tracestate, headers?.baggage),
  };
}

/** A socket that listens on `::` reports IPv4 peers as `::ffff:192.0.2.1`. */
function plainAddress(address = ''): string {
  return address.startsWith('::ffff:') && address.includes('.') ? address.slice('::ffff:'.length) : address;
}
