import { Readable } from 'node:stream';
import type { Dispatcher } from 'undici';
import { HttpError, type Request, type Upstream } from '../../../../shared/app/index.ts';
import { deferred } from '../../../../shared/async.ts';
import { codeOf, toError } from '../../../../shared/errors.ts';
import { findHeader, isFieldText } from '../../../../shared/http/headers.ts';
import { CHUNK_BYTES } from '../../../../shared/protocol/parcels.ts';
import type { Span } from '../../../../shared/telemetry/span.ts';
import { traceCall } from './tracing.ts';

const TIMEOUTS = /^(?:UND_ERR_(?:CONNECT|HEADERS|BODY)_TIMEOUT|ETIMEDOUT)$/;

export interface UpstreamCall {
  readonly pool: Dispatcher;
  readonly scheme: string;
  /** Host and port, for the log. */
  readonly address: string;
  readonly servername: string;
  readonly path: string;
  readonly headers: Record<string, string>;
  readonly body: AsyncIterable<Uint8Array> | null;
}

export interface UpstreamAnswer {
  readonly code: number;
  readonly status: string | undefined;
  /** Name, value, name, value, … */
  readonly lines: readonly string[];
  readonly body: Readable | Buffer | null;
}

/** Sends the request, and records the exchange in `request.upstream`. A failure of the upstream is a 502 or a 504. */
export function callUpstream(request: Request, call: UpstreamCall): Promise<UpstreamAnswer> {
  const { pool, address, servername, path, body } = call;
  const { method, signal } = request;
  signal.throwIfAborted();
  const { headers, span } = traceCall(request, call);
  const exchange = new UpstreamExchange((request.upstream = { address }), span);
  signal.addEventListener('abort', () => exchange.stop(toError(signal.reason)), { once: true });
  // undici takes any async iterable for a body, though its types name only Readable.
  const upload = body && (exchange.watch(body) as unknown as Readable);
  const options = { method, path, headers, servername, body: upload };
  pool.dispatch(options, exchange);
  return exchange.answer.promise;
}

/** Takes undici's events for one request. They tell when the connection was ready, which `request()` does not. */
class UpstreamExchange implements Dispatcher.DispatchHandler {
  readonly answer = deferred<UpstreamAnswer>();
  readonly #record: Upstream;
  readonly #span: Span | undefined;
  readonly #started = performance.now();
  #controller: Dispatcher.DispatchController | undefined;
  #head: Omit<UpstreamAnswer, 'body'> | undefined;
  /** The body so far, until it is known whether it leaves whole or as `#stream`. */
  readonly #early: Buffer[] = [];
  #stream: Readable | undefined;
  #bytes = 0;
  #failure: Error | undefined;
  #ended = false;

  constructor(record: Upstream, span: Span | undefined) {
    this.#span = span;
    this.#record = record;
  }

  /** A body that fails, such as one over its limit, is not the upstream's fault, and keeps its own error. */
  async *watch(body: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
    try {
      yield* body;
    } catch (error) {
      this.stop(toError(error));
      throw error;
    }
  }

  stop(failure: Error): void {
    if (this.#failure || this.#ended) return;
    this.#failure = failure;
    this.#record.responseMs = this.#elapsed();
    this.#span?.fail(toError(failure.cause ?? failure)).end();
    this.answer.reject(failure);
    this.#stream?.destroy(failure);
    this.#controller?.abort(failure);
  }

  onRequestStart(controller: Dispatcher.DispatchController): void {
    this.#controller = controller;
    if (this.#failure) controller.abort(this.#failure);
    else this.#record.connectMs = this.#elapsed();
  }

  onResponseStart(controller: Dispatcher.DispatchController, code: number, _headers: unknown, reason?: string): void {
    if (code < 200) return;
    this.#record.status = code;
    this.#span?.setAttribute('http.response.status_code', code);
    if (code >= 400) this.#span?.fail(String(code));
    this.#record.headerMs = this.#elapsed();
    if (code > 599) {
      this.onResponseError(controller, new Error(`its status is ${code}`));
      return;
    }
    const lines = (controller.rawHeaders as Buffer[]).map((bytes) => bytes.toString('latin1'));
    this.#head = { code, status: reason && isFieldText(reason) ? reason : undefined, lines };
    // These may declare the length of a body that they do not have, which undici would report as cut short.
    if (code === 204 || code === 304) {
      this.onResponseEnd();
      return;
    }
    // A small body travels in one message with its head, as does one that has come with it.
    const isSmall = Number(findHeader(lines, 'content-length')) <= CHUNK_BYTES;
    if (!isSmall) setImmediate(() => this.#startStream());
  }

  onResponseData(controller: Dispatcher.DispatchController, chunk: Buffer): void {
    this.#bytes += chunk.length;
    if (this.#bytes > CHUNK_BYTES) this.#startStream();
    if (!this.#stream) this.#early.push(chunk);
    else if (!this.#stream.push(chunk)) controller.pause();
  }

  onResponseEnd(): void {
    this.#ended = true;
    this.#record.responseMs = this.#elapsed();
    this.#record.bytes = this.#bytes;
    this.#span?.end();
    if (this.#stream) this.#stream.push(null);
    else if (this.#head) this.answer.resolve({ ...this.#head, body: this.#bytes ? Buffer.concat(this.#early) : null });
  }

  onResponseError(_controller: unknown, cause: Error): void {
    // The cause names the upstream's address, so it is for the log alone.
    this.stop(
      TIMEOUTS.test(String(codeOf(cause)))
        ? new HttpError(504, 'The upstream server did not answer in time.', { cause })
        : new HttpError(502, 'The upstream server could not be reached, or gave no valid answer.', { cause }),
    );
  }

  #startStream(): void {
    if (!this.#head || this.#stream || this.#ended || this.#failure) return;
    const body = (this.#stream = new Readable({
      highWaterMark: CHUNK_BYTES,
      read: () => this.#controller?.resume(),
      destroy: (error, done) => {
        this.stop(error ?? new Error('nobody reads the answer any more'));
        done(error);
      },
    }));
    // It may fail before anyone reads it. Reading it reports the failure.
    body.on('error', () => undefined);
    for (const chunk of this.#early.splice(0)) body.push(chunk);
    this.answer.resolve({ ...this.#head, body });
  }

  #elapsed(): number {
    return performance.now() - this.#started;
  }
}
