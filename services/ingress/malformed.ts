// Answers for what never became a request and a response in node:http, written straight to the socket.
import { STATUS_CODES, type IncomingMessage } from 'node:http';
import type { Socket } from 'node:net';
import { codeOf } from '../../shared/errors.ts';
import { PROBLEM_MIME, problemBody } from '../../shared/http/problem.ts';
import type { AccessEvent } from '../../shared/logging/events.ts';
import type { Client } from './client.ts';
import { requestHead } from './request-head.ts';

type Refusal = [status: number, detail: string];

/** `inProgress` is the request that was being served on this connection, if any. */
export function refuseMalformed(error: Error, socket: Socket, inProgress: Client | undefined): AccessEvent | undefined {
  const refusal = refusalFor(String(codeOf(error)));
  if (!refusal || !socket.writable || socket.bytesRead === 0) {
    socket.destroy();
    return undefined;
  }
  if (!inProgress) return refuse(socket, null, refusal);
  inProgress.refuse(...refusal);
  socket.destroySoon();
  return undefined;
}

export function refuseConnect(request: IncomingMessage, socket: Socket): AccessEvent {
  // node:http has let go of this socket, and of its errors.
  socket.on('error', () => socket.destroy());
  return refuse(socket, request, [501, 'CONNECT is not supported']);
}

function refusalFor(code: string): Refusal | undefined {
  if (code === 'HPE_HEADER_OVERFLOW') return [431, 'the request line and headers are larger than 16 KiB'];
  if (code === 'ERR_HTTP_REQUEST_TIMEOUT') return [408, 'the request headers did not arrive in time'];
  // The client closed its connection in the middle of a request.
  if (code === 'HPE_INVALID_EOF_STATE') return undefined;
  return code.startsWith('HPE_') ? [400, 'the request is not valid HTTP/1.1'] : undefined;
}

function refuse(socket: Socket, request: IncomingMessage | null, [status, detail]: Refusal): AccessEvent {
  const head = requestHead(socket, request);
  const body = problemBody({ status, detail, requestId: head.requestId });
  const bytesSent = Buffer.byteLength(body);
  const lines = [
    `HTTP/1.1 ${status} ${STATUS_CODES[status] ?? ''}`,
    `Content-Type: ${PROBLEM_MIME}`,
    `Content-Length: ${bytesSent}`,
    `X-Request-Id: ${head.requestId}`,
    'Connection: close',
  ];
  socket.write(`${lines.join('\r\n')}\r\n\r\n${body}`);
  socket.destroySoon();
  return {
    head,
    startedAt: Date.now(),
    durationMicros: 0,
    status,
    bytesSent,
    bytesReceived: 0,
    worker: null,
    facts: null,
  };
}
