import { getLogger, type Logger } from '../../../../shared/logging/logger.ts';
import { BodyReceiver, BodySender, WINDOW_BYTES } from '../../../../shared/protocol/body-stream.ts';
import { AbortReason, CHUNK_BYTES, isFinal, Kind, type Parcel } from '../../../../shared/protocol/parcels.ts';
import { decodeRequest, encodeResponse } from '../../../../shared/protocol/request-codec.ts';
import type { RequestHead } from '../../../../shared/protocol/request.ts';
import { nowMicros } from '../../../../shared/telemetry/clock.ts';
import { Span } from '../../../../shared/telemetry/span.ts';
import { MAX_RING_PARCEL_BYTES } from '../../pool/ring.ts';
import type { Incoming, Outgoing } from '../exchange.ts';
import type { ApplicationRuntime } from '../runtime.ts';

const log = getLogger('penstock.worker');

/** One request in its thread: turns its parcels into an `Incoming`, and the `Outgoing` into parcels. */
export class HostedRequest implements Incoming {
  readonly head: RequestHead;
  readonly body: Uint8Array | BodyReceiver | null;
  readonly #ticket: number;
  readonly #write: (parcel: Parcel) => void;
  #controller: AbortController | undefined;
  #sender: BodySender | undefined;
  #aborted = false;
  #finished = false;

  constructor(ticket: number, bytes: Uint8Array, write: (parcel: Parcel) => void) {
    const { head, body } = decodeRequest(bytes);
    this.head = head;
    // With no credit at first, a body that nobody reads is never fetched.
    this.body = body === true ? new BodyReceiver(this.#send.bind(this), 0) : body;
    this.#ticket = ticket;
    this.#write = write;
  }

  get signal(): AbortSignal {
    return (this.#controller ??= new AbortController()).signal;
  }

  run(runtime: ApplicationRuntime): void {
    const { trace, sentMicros } = this.head;
    // The ingress's clock may be ahead of this one.
    if (sentMicros) Span.childOf(trace, 'queued', { startMicros: Math.min(sentMicros, nowMicros()) }).end();
    const outgoing = runtime.handle(this, this.#ticket);
    if (outgoing instanceof Promise) void outgoing.then((ready) => this.#respond(ready));
    else this.#respond(outgoing);
  }

  receive([kind, , value, bytes]: Parcel): void {
    if (kind === Kind.Abort) this.#abort(value);
    else if (kind === Kind.Credit) this.#sender?.grant(value);
    else if (this.body instanceof BodyReceiver) this.body.accept(value, bytes);
  }

  /** For an error that its code has thrown where no handler could catch it. */
  fail(): void {
    this.#abort(AbortReason.Culprit);
  }

  #abort(reason: number): void {
    const cause = causeOf(reason);
    this.#aborted = true;
    // A handler that ignores its signal keeps its place in the pool until the deadline, and no longer.
    if (reason !== AbortReason.ClientGone || this.#sender) this.#send(Kind.Abort, reason, null);
    (this.#controller ??= new AbortController()).abort(cause);
    if (this.body instanceof BodyReceiver) this.body.fail(cause);
    this.#sender?.cancel();
  }

  #respond(outgoing: Outgoing): void {
    const { body } = outgoing;
    if (body !== null && typeof body !== 'string' && !(body instanceof Uint8Array)) {
      this.#stream(outgoing, body);
    } else if (body !== null && body.length > CHUNK_BYTES) {
      const bytes = typeof body === 'string' ? Buffer.from(body) : body;
      const headers = [...outgoing.headers, 'Content-Length', String(bytes.length)];
      this.#stream({ ...outgoing, headers }, onePiece(bytes));
    } else {
      this.#sendHead(encodeResponse(outgoing, body), false);
    }
  }

  #stream(outgoing: Outgoing, body: AsyncIterable<string | Uint8Array>): void {
    const sender = (this.#sender = new BodySender(this.#send.bind(this), WINDOW_BYTES));
    if (this.#aborted) this.#send(Kind.Abort, AbortReason.ClientGone, null);
    this.#sendHead(encodeResponse(outgoing, null), true);
    // The runtime has logged the cause.
    sender.pump(body).catch(() => {
      this.#send(Kind.Abort, AbortReason.Lost, null);
      sender.cancel();
    });
    if (this.#finished) sender.cancel();
  }

  #sendHead(bytes: Uint8Array, streamed: boolean): void {
    if (bytes.length <= MAX_RING_PARCEL_BYTES) {
      this.#send(Kind.Response, Number(streamed), bytes);
      return;
    }
    this.#log.error(
      'the head of the response takes {} bytes, and the limit is {}',
      bytes.length,
      MAX_RING_PARCEL_BYTES,
    );
    this.#send(Kind.Abort, AbortReason.Lost, null);
  }

  #send(kind: number, value: number, bytes: Uint8Array | null): void {
    if (this.#finished) return;
    const parcel: Parcel = [kind, this.#ticket, value, bytes];
    this.#finished = isFinal(parcel);
    this.#write(parcel);
    if (this.#finished && this.body instanceof BodyReceiver && !this.#aborted) {
      this.body.fail(new Error('the request was answered before its body was read'));
    }
  }

  get #log(): Logger {
    return log.forRequest({ requestId: this.head.requestId, traceId: this.head.trace.traceId });
  }
}

function causeOf(reason: number): DOMException {
  if (reason === AbortReason.Deadline) return new DOMException('the request has passed its deadline', 'TimeoutError');
  const message = reason === AbortReason.Culprit ? 'the request has had an uncaught error' : 'the client has gone';
  return new DOMException(message, 'AbortError');
}

function onePiece(bytes: Uint8Array): AsyncIterable<Uint8Array> {
  const pieces = [bytes].values();
  return { [Symbol.asyncIterator]: () => ({ next: () => Promise.resolve(pieces.next()) }) };
}
