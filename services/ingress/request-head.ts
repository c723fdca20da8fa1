import { randomUUID } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import type { Socket } from 'node:net';
import type { RequestHead } from '../../shared/protocol/request.ts';
import { continueTrace } from '../../shared/telemetry/trace-context.ts';

/** `request` is null where the client's bytes were no request at all. */
export function requestHead(socket: Socket, request: IncomingMessage | null): RequestHead {
  const headers = request?.headers;
  return {
    requestId: randomUUID(),
    method: request?.method ?? '-',
    target: request?.url ?? '-',
    httpVersion: request?.httpVersion ?? '1.1',
    rawHeaders: request?.rawHeaders ?? [],
    remoteAddr: plainAddress(socket.remoteAddress),
    remotePort: socket.remotePort ?? 0,
    localAddr: plainAddress(socket.localAddress),
    localPort: socket.localPort ?? 0,
    secure: 'encrypted' in socket,
    trace: continueTrace(headers?.traceparent, headers?.tracestate, headers?.baggage),
  };
}

/** A socket that listens on `::` reports IPv4 peers as `::ffff:192.0.2.1`. */
function plainAddress(address = ''): string {
  return address.startsWith('::ffff:') && address.includes('.') ? address.slice('::ffff:'.length) : address;
}
