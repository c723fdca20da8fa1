// Answers for what never became a request and a response in node:http, written straight to the socket.
import { STATUS_CODES, type IncomingMessage } from 'node:http';
import type { Socket } from 'node:net';
import { codeOf } from '../../shared/errors.ts';
import { PROBLEM_MIME, problemBody } from '../../shared/http/problem.ts';
import type { Client, ClientHost } from './client.ts';
import { requestHead } from './request-head.ts';

type Refusal = [status: number, detail: string];

/** The parser complains again of each piece that arrives while a refusal waits for its turn or for the audit log. */
const refused = new WeakSet<Socket>();

/** `arriving` is the request in whose body the error is, if any. Those before it get their own answers first. */
export function refuseMalformed(error: Error, socket: Socket, arriving: Client | undefined, host: ClientHost): void {
  const refusal = refusalFor(String(codeOf(error)));
  if (!refusal || !socket.writable || socket.bytesRead === 0) {
    socket.destroy();
    return;
  }
  if (refused.has(socket)) return;
  refused.add(socket);
  if (!arriving) {
    refuse(socket, null, refusal, host);
    return;
  }
  arriving.refuse(...refusal);
  arriving.connection.whenSent(1, () => void arriving.whenWritten().then(() => socket.destroySoon()));
}

export function refuseConnect(request: IncomingMessage, socket: Socket, host: ClientHost): void {
  // node:http has let go of this socket, of its errors and of its end.
  socket.allowHalfOpen = false;
  socket.on('error', () => socket.destroy()).resume();
  refuse(socket, request, [501, 'CONNECT is not supported'], host);
}

function refusalFor(code: string): Refusal | undefined {
  if (code === 'HPE_HEADER_OVERFLOW') return [431, 'the request line and headers are larger than 16 KiB'];
  if (code === 'ERR_HTTP_REQUEST_TIMEOUT') return [408, 'the request headers did not arrive in time'];
  // The client closed its connection in the middle of a request.
  if (code === 'HPE_INVALID_EOF_STATE') return undefined;
  return code.startsWith('HPE_') ? [400, 'the request is not valid HTTP/1.1'] : undefined;
}

function refuse(socket: Socket, request: IncomingMessage | null, refusal: Refusal, host: ClientHost): void {
  host.connections.of(socket).whenSent(0, () => {
    if (socket.writable) send(socket, request, refusal, host);
  });
}

function send(socket: Socket, request: IncomingMessage | null, [status, detail]: Refusal, host: ClientHost): void {
  const head = requestHead(host.connections.of(socket).ends, request);
  const body = problemBody({ status, detail, requestId: head.requestId });
  const bytesSent = Buffer.byteLength(body);
  const headers = [
    ['Content-Type', PROBLEM_MIME],
    ['Content-Length', String(bytesSent)],
    ['X-Request-Id', head.requestId],
    ['Connection', 'close'],
  ];
  const answer = (): void => {
    const lines = [`HTTP/1.1 ${status} ${STATUS_CODES[status] ?? ''}`, ...headers.map((pair) => pair.join(': '))];
    socket.write(`${lines.join('\r\n')}\r\n\r\n${body}`);
    socket.destroySoon();
  };

  const { accessLog, requestsInProgress } = host;
  const event = {
    head,
    startedAt: Date.now(),
    durationMicros: 0,
    status,
    bytesSent,
    bytesReceived: 0,
    worker: null,
    facts: null,
  };
  const sent = { statusText: null, headers: headers.flat(), firstByteMicros: 0 };
  const ending = { sent, complete: true, requestsInProgress: requestsInProgress + 1 };
  const logged = accessLog.record(event, accessLog.details?.begin(socket)(event, ending));
  if (logged) void logged.then((acknowledged) => (acknowledged ? answer() : socket.destroy()));
  else answer();
}
