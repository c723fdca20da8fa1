import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { PROBLEM_MIME, problemBody } from '../../shared/http/problem.ts';
import type { WholeResponse } from '../../shared/protocol/request-codec.ts';
import type { RequestFacts, RequestHead, ResponseHead } from '../../shared/protocol/request.ts';
import type { AccessLog } from './access-log.ts';
import type { Connection, Connections } from './connections.ts';
import type { DetailCapture, SentHead } from './details.ts';
import { implicitHeaders } from './implicit-headers.ts';
import { requestHead } from './request-head.ts';
import type { RequestSpans } from './request-spans.ts';
import { declaredLength, drainsInTime, endAfterBody, endSoon, forTheWire } from './response-writing.ts';

/** nginx's status for a client that left before it was answered. */
const CLIENT_GONE = 499;
const UNLOGGED =
  'the audit log did not take the request in time, so its answer is withheld; it may have been carried out';

export interface ClientHost {
  readonly draining: boolean;
  readonly accessLog: AccessLog;
  readonly connections: Connections;
  readonly requestsInProgress: number;
  /** Gives the id for `finished`. */
  arrived(client: Client): number;
  finished(id: number): void;
}

/** The HTTP side of one request. However it ends, it ends once, with one access event. */
export class Client {
  readonly head: RequestHead;
  readonly socket: Socket;
  readonly connection: Connection;
  /** Whether it was pipelined behind the request whose answer closes the connection. */
  readonly unanswerable: boolean;
  readonly startedAt = Date.now();
  /** Of the body: 0 for none, and null for a chunked one. */
  readonly declaredLength: number | null;
  bytesReceived = 0;
  worker: string | null = null;
  facts: RequestFacts | null = null;
  /** Only a sampled request has them. */
  spans: RequestSpans | undefined;
  onFinish: (() => void) | undefined;
  readonly #request: IncomingMessage;
  readonly #response: ServerResponse;
  readonly #host: ClientHost;
  readonly #id: number;
  readonly #started = performance.now();
  readonly #describe: ReturnType<DetailCapture['begin']> | undefined;
  /** Under audit, resolves once the answer that waited for its event has been let go. */
  #held: Promise<void> | undefined;
  #awaitsContinue: boolean;
  #status = CLIENT_GONE;
  #sent: SentHead | null = null;
  #bytesSent = 0;
  #finished = false;

  constructor(request: IncomingMessage, response: ServerResponse, host: ClientHost) {
    const { headers } = request;
    this.socket = request.socket;
    this.connection = host.connections.of(this.socket);
    this.head = requestHead(this.connection.ends, request);
    this.declaredLength = headers['transfer-encoding'] ? null : Number(headers['content-length'] ?? 0);
    this.#awaitsContinue = headers.expect !== undefined && request.httpVersion === '1.1';
    this.#request = request;
    this.#response = response;
    this.#host = host;
    this.#id = host.arrived(this);
    this.unanswerable = !this.connection.admit(this.#id, host.draining);
    const { details } = host.accessLog;
    this.#describe = details?.begin(this.socket);
    if (details?.ofWorker) this.head.wanted = details.ofWorker;
    response.on('close', () => {
      this.breakOff();
      this.connection.sent();
    });
  }

  get finished(): boolean {
    return this.#finished;
  }

  get arrivedWhole(): boolean {
    return this.#request.complete;
  }

  /** Whether more of the body is to come, and all that came has been read. */
  get owesBody(): boolean {
    return !this.#request.complete && this.#request.readableLength === 0;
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
    this.#settleHead(response);
    if (mayHaveBody && this.head.method !== 'HEAD') this.#bytesSent = body.length;
    this.#complete(response, body);
  }

  /** Sends each piece as it comes, and no faster than the client reads. */
  async stream(head: ResponseHead, body: AsyncIterable<Uint8Array>): Promise<void> {
    const expected = declaredLength(head.headers);
    // A handler may answer first and read afterwards, and after the head it is too late to ask for the body.
    this.body();
    this.#settleHead(head);
    // With a declared length, the client takes the last byte for the end, or the head if there is none.
    const { audit } = this.#host.accessLog;
    const headWaits = audit && expected === 0;
    // The worker's last facts come with the stream's end, and a client that has every byte may leave before that.
    const lastWaits = audit || this.#describe !== undefined || head.facts?.upstream !== undefined;
    let last: string | Uint8Array = '';
    if (!headWaits) this.#writeHead(head).flushHeaders();
    for await (const piece of body) {
      if (this.#finished) return;
      // Bytes past the declared length would be read as the next response on this connection.
      if (this.#bytesSent + piece.length > (expected ?? Infinity)) throw new Error('it exceeds its Content-Length');
      this.#bytesSent += piece.length;
      const isLast = lastWaits && this.#bytesSent === expected;
      if (isLast) last = piece.subarray(-1);
      if (this.#response.write(isLast ? piece.subarray(0, -1) : piece)) continue;
      if (!(await drainsInTime(this.#response))) this.refuse(408, 'the client has stopped reading');
    }
    if (this.#bytesSent < (expected ?? 0)) throw new Error('it falls short of its Content-Length');
    if (!this.#finished) this.#complete(headWaits ? head : null, last);
  }

  /** Answers with a problem. If an answer has begun, breaks it off, so that the client does not take it as whole. */
  refuse(status: number, detail: string): void {
    if (this.#finished) return;
    if (this.#response.headersSent) {
      this.breakOff();
      // Lets out what has been written, which is corked until the next tick.
      setImmediate(() => this.socket.destroy());
      return;
    }
    this.respond(this.#problem(status, detail));
  }

  /** Ends it without an answer, or without the rest of one. */
  breakOff(): void {
    if (this.#finished) return;
    void this.#finish(false);
    this.#host.finished(this.#id);
  }

  /** Wakes its stream, if it is this answer's turn on the connection. */
  socketDrained(): void {
    if (this.#response.socket) this.#response.emit('drain');
  }

  /** Of a finished request: resolves once its answer has been given to the socket. */
  async whenWritten(): Promise<void> {
    await this.#held;
  }

  #problem(status: number, detail: string): WholeResponse & { body: string } {
    const headers = ['Content-Type', PROBLEM_MIME];
    if (status === 503) headers.push('Retry-After', '1');
    const body = problemBody({ status, detail, requestId: this.head.requestId });
    return { status, statusText: null, headers, facts: null, body };
  }

  #settleHead(head: ResponseHead): void {
    const { status, statusText, headers, facts } = head;
    headers.push('X-Request-Id', this.head.requestId);
    if (this.#host.draining && this.connection.closesAfter(this.#id)) this.#response.shouldKeepAlive = false;
    this.#status = status;
    this.facts = facts;
    if (!this.#describe) return;
    const all = [...headers, ...implicitHeaders(head, this.#response)];
    this.#sent = { statusText, headers: all, firstByteMicros: this.#elapsedMicros() };
  }

  #writeHead({ status, statusText, headers }: ResponseHead): ServerResponse {
    return this.#response.writeHead(status, statusText ?? undefined, headers);
  }

  /** Sends what remains of the answer: under audit, only once its event is safe. */
  #complete(head: ResponseHead | null, last: string | Uint8Array): void {
    if (this.#host.accessLog.audit) {
      this.#held = this.#completeOnceLogged(head, last);
      return;
    }
    if (head) this.#writeHead(head);
    this.#end(last);
    void this.#finish(true);
    this.#host.finished(this.#id);
  }

  async #completeOnceLogged(head: ResponseHead | null, last: string | Uint8Array): Promise<void> {
    try {
      if (await this.#finish(true)) {
        if (head) this.#writeHead(head);
        this.#end(last);
      } else if (head) {
        const problem = this.#problem(503, UNLOGGED);
        problem.headers.push('Content-Length', String(problem.body.length), 'X-Request-Id', this.head.requestId);
        this.#writeHead(problem);
        this.#end(problem.body);
      } else {
        this.socket.destroy();
      }
    } catch {
      // node:http has refused the head.
      this.socket.destroy();
    }
    this.#host.finished(this.#id);
  }

  #end(last: string | Uint8Array): void {
    const unread = this.declaredLength !== 0 && !this.#request.complete && !this.#awaitsContinue;
    if (unread) endAfterBody(this.#request, this.#response, last);
    else endSoon([this.#response, last]);
  }

  #finish(complete: boolean): Promise<boolean> | undefined {
    this.#finished = true;
    this.connection.unanswered--;
    this.onFinish?.();
    const host = this.#host;
    const event = {
      head: this.head,
      startedAt: this.startedAt,
      durationMicros: this.#elapsedMicros(),
      status: this.#status,
      bytesSent: this.#bytesSent,
      bytesReceived: this.bytesReceived,
      worker: this.worker,
      facts: this.facts,
    };
    this.spans?.end(event);
    const details = this.#describe?.(event, {
      sent: this.#sent,
      complete,
      requestsInProgress: host.requestsInProgress,
    });
    return host.accessLog.record(event, details);
  }

  #elapsedMicros(): number {
    return Math.trunc((performance.now() - this.#started) * 1000);
  }
}
