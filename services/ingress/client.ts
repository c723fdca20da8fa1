import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { PROBLEM_MIME, problemBody } from '../../shared/http/problem.ts';
import type { AccessEvent } from '../../shared/logging/events.ts';
import type { WholeResponse } from '../../shared/protocol/request-codec.ts';
import type { RequestFacts, RequestHead, ResponseHead } from '../../shared/protocol/request.ts';
import { requestHead } from './request-head.ts';

/** nginx's status for a client that left before it was answered. */
const CLIENT_GONE = 499;
/** How long a client may take no bytes of a stream. */
const SEND_TIMEOUT_MS = 60_000;
/** How long the rest of an unwanted body is read and dropped: closing on it would reset the answer away. */
const LINGER_MS = 5000;

export interface ClientHost {
  readonly draining: boolean;
  /** Gives the id for `finished`. */
  arrived(client: Client): number;
  finished(id: number, event: AccessEvent): void;
}

/** The HTTP side of one request. However it ends, it ends once, with one access event. */
export class Client {
  readonly head: RequestHead;
  readonly socket: Socket;
  readonly startedAt = Date.now();
  /** Of the body: 0 for none, and null for a chunked one. */
  readonly declaredLength: number | null;
  bytesReceived = 0;
  worker: string | null = null;
  onFinish: (() => void) | undefined;
  readonly #request: IncomingMessage;
  readonly #response: ServerResponse;
  readonly #host: ClientHost;
  readonly #id: number;
  readonly #started = performance.now();
  #awaitsContinue: boolean;
  #status = CLIENT_GONE;
  #facts: RequestFacts | null = null;
  #bytesSent = 0;
  #finished = false;

  constructor(request: IncomingMessage, response: ServerResponse, host: ClientHost) {
    const { headers } = request;
    this.socket = request.socket;
    this.head = requestHead(this.socket, request);
    this.declaredLength = headers['transfer-encoding'] ? null : Number(headers['content-length'] ?? 0);
    this.#awaitsContinue = headers.expect !== undefined && request.httpVersion === '1.1';
    this.#request = request;
    this.#response = response;
    this.#host = host;
    this.#id = host.arrived(this);
    response.on('close', () => this.#finish());
  }

  get finished(): boolean {
    return this.#finished;
  }

  /** The body, which a client that sent `Expect: 100-continue` is now invited to send. */
  body(): IncomingMessage {
    if (this.#awaitsContinue && !this.#response.headersSent) this.#response.writeContinue();
    this.#awaitsContinue = false;
    return this.#request;
  }

  respond(response: WholeResponse): void {
    if (this.#finished) return;
    const body = forTheWire(response.body ?? '');
    const { status, headers } = response;
    const mayHaveBody = status !== 204 && status !== 304;
    // For HEAD a worker declares the length itself, if it knows it, and sends no body to measure.
    if (mayHaveBody && !(this.head.method === 'HEAD' && response.body === null)) {
      headers.push('Content-Length', String(body.length));
    }
    this.#writeHead(response);
    if (mayHaveBody && this.head.method !== 'HEAD') this.#bytesSent = body.length;
    this.#end(body);
  }

  /** Sends each piece as it comes, and no faster than the client reads. */
  async stream(head: ResponseHead, body: AsyncIterable<Uint8Array>): Promise<void> {
    const expected = declaredLength(head.headers);
    // A handler may answer first and read afterwards, and after the head it is too late to ask for the body.
    this.body();
    this.#writeHead(head);
    this.#response.flushHeaders();
    for await (const piece of body) {
      if (this.#finished) return;
      // Bytes past the declared length would be read as the next response on this connection.
      if (this.#bytesSent + piece.length > (expected ?? Infinity)) throw new Error('it exceeds its Content-Length');
      this.#bytesSent += piece.length;
      if (!this.#response.write(piece)) await this.#drained();
    }
    if (this.#bytesSent < (expected ?? 0)) throw new Error('it falls short of its Content-Length');
    if (!this.#finished) this.#end('');
  }

  /** Answers with a problem. If an answer has begun, breaks it off, so that the client does not take it as whole. */
  refuse(status: number, detail: string): void {
    if (this.#finished) return;
    if (this.#response.headersSent) {
      this.#finish();
      // Lets out what has been written, which is corked until the next tick.
      setImmediate(() => this.socket.destroy());
      return;
    }
    const headers = ['Content-Type', PROBLEM_MIME];
    if (status === 503) headers.push('Retry-After', '1');
    const body = problemBody({ status, detail, requestId: this.head.requestId });
    this.respond({ status, statusText: null, headers, facts: null, body });
  }

  #writeHead({ status, statusText, headers, facts }: ResponseHead): void {
    headers.push('X-Request-Id', this.head.requestId);
    if (this.#host.draining) this.#response.shouldKeepAlive = false;
    this.#response.writeHead(status, statusText ?? undefined, headers);
    this.#status = status;
    this.#facts = facts;
  }

  #end(last: string | Uint8Array): void {
    const unread = this.declaredLength !== 0 && !this.#request.complete && !this.#awaitsContinue;
    if (unread) this.#endAfterBody(last);
    else this.#response.end(last, 'latin1');
    this.#finish();
  }

  #endAfterBody(last: string | Uint8Array): void {
    this.#response.flushHeaders();
    this.#response.write(last, 'latin1');
    // A client may wait for a stream's last chunk before it stops sending.
    if (this.#response.chunkedEncoding) this.#response.end();
    const giveUp = setTimeout(() => this.socket.destroy(), LINGER_MS).unref();
    this.#request.removeAllListeners('readable').resume();
    this.#request.once('end', () => {
      clearTimeout(giveUp);
      this.#response.end();
    });
  }

  #drained(): Promise<void> {
    return new Promise((resolve) => {
      const done = (): void => {
        clearTimeout(timer);
        this.#response.off('drain', done).off('close', done);
        resolve();
      };
      const timer = setTimeout(() => {
        this.refuse(408, 'the client has stopped reading');
        done();
      }, SEND_TIMEOUT_MS);
      this.#response.on('drain', done).on('close', done);
    });
  }

  #finish(): void {
    if (this.#finished) return;
    this.#finished = true;
    this.onFinish?.();
    this.#host.finished(this.#id, {
      head: this.head,
      startedAt: this.startedAt,
      durationMicros: Math.trunc((performance.now() - this.#started) * 1000),
      status: this.#status,
      bytesSent: this.#bytesSent,
      bytesReceived: this.bytesReceived,
      worker: this.worker,
      facts: this.#facts,
    });
  }
}

/** node:http writes a string in one piece with the head, and in one encoding. The head's is latin1, which suits ASCII. */
function forTheWire(body: string | Uint8Array): string | Uint8Array {
  return typeof body === 'string' && Buffer.byteLength(body) !== body.length ? Buffer.from(body) : body;
}

function declaredLength(headers: string[]): number | undefined {
  const at = headers.findIndex((name, index) => index % 2 === 0 && name.toLowerCase() === 'content-length');
  return at < 0 ? undefined : Number(headers[at + 1]);
}
