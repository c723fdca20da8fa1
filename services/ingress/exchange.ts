import type { PoolSettings } from '../../shared/config/config.ts';
import { messageOf } from '../../shared/errors.ts';
import { getLogger } from '../../shared/logging/logger.ts';
import { BodyReceiver, BodySender, WINDOW_BYTES } from '../../shared/protocol/body-stream.ts';
import { AbortReason, CHUNK_BYTES, isFinal, Kind, type Parcel } from '../../shared/protocol/parcels.ts';
import { decodeFacts, decodeResponse, encodeRequest, type RequestBody } from '../../shared/protocol/request-codec.ts';
import type { Client } from './client.ts';
import type { Assignment, Dispatcher, Recipient } from './dispatcher.ts';

const log = getLogger('penstock.ingress');

/** One request's way to a worker and back: its deadline, its body in both directions, and what can go wrong. */
export class Exchange implements Recipient {
  readonly #client: Client;
  readonly #pool: PoolSettings;
  readonly #maxBodySize: number;
  readonly #dispatcher: Dispatcher;
  #timer: NodeJS.Timeout | undefined;
  #request: Uint8Array | undefined;
  /** Set while a worker holds the request. */
  #assignment: Assignment | undefined;
  #refusedBy: string[] | undefined;
  #upload: BodySender | undefined;
  #download: BodyReceiver | undefined;

  constructor(client: Client, pool: PoolSettings, maxBodySize: number, dispatcher: Dispatcher) {
    this.#client = client;
    this.#pool = pool;
    this.#maxBodySize = maxBodySize;
    this.#dispatcher = dispatcher;
  }

  begin(): void {
    const length = this.#client.declaredLength;
    if (length !== null && length > this.#maxBodySize) {
      this.#refuseTooLarge();
      return;
    }
    this.#client.onFinish = () => this.#cleanUp();
    this.#timer = setTimeout(() => this.#expire(), this.#pool.timeout);
    if (length === 0) this.#dispatch(null);
    else if (length === null || length > CHUNK_BYTES) this.#dispatch(true);
    else this.#collectBody();
  }

  receive(parcel: Parcel): void {
    const [kind, , value, bytes] = parcel;
    if (isFinal(parcel)) this.#release();
    if (kind === Kind.Response && bytes) this.#respond(bytes, value === 1);
    else if (kind === Kind.Credit) (this.#upload ??= this.#startUpload()).grant(value);
    else if (kind === Kind.Abort) this.#aborted(value);
    else if (kind === Kind.End) this.#ended(value, bytes);
    else this.#download?.accept(value, bytes);
  }

  #ended(length: number, facts: Uint8Array | null): void {
    try {
      if (facts) this.#client.facts = decodeFacts(facts);
      this.#download?.accept(length, null);
    } catch (cause) {
      this.#broken(cause);
    }
  }

  #collectBody(): void {
    const chunks: Buffer[] = [];
    const body = this.#client.body();
    body.on('data', (chunk: Buffer) => {
      chunks.push(chunk);
      this.#client.bytesReceived += chunk.length;
    });
    body.on('end', () => {
      if (!this.#client.finished) this.#dispatch(Buffer.concat(chunks));
    });
  }

  #dispatch(body: RequestBody): void {
    this.#assign((this.#request = encodeRequest(this.#client.head, body)));
  }

  #assign(request: Uint8Array): void {
    const { name, timeout } = this.#pool;
    this.#assignment = this.#dispatcher.assign(this, name, this.#client.startedAt + timeout, request, this.#refusedBy);
    this.#client.worker = this.#assignment?.worker.id ?? null;
    if (this.#assignment) return;
    const { anyServing } = this.#dispatcher.workers;
    this.#client.refuse(503, anyServing ? 'no worker has room for the request' : 'no worker is serving');
  }

  #respond(bytes: Uint8Array, streamed: boolean): void {
    try {
      const response = decodeResponse(bytes);
      if (!streamed) {
        this.#client.respond(response);
        return;
      }
      // The deadline is for the start of the answer. A stream lasts for as long as somebody reads it.
      clearTimeout(this.#timer);
      this.#download = new BodyReceiver(this.#send.bind(this), WINDOW_BYTES);
      this.#client.stream(response, this.#download).catch((cause: unknown) => this.#broken(cause));
    } catch (cause) {
      this.#broken(cause);
    }
  }

  #startUpload(): BodySender {
    const upload = new BodySender(this.#send.bind(this), 0);
    upload.pump(this.#limitedBody()).catch(() => {
      if (this.#client.bytesReceived > this.#maxBodySize) this.#refuseTooLarge();
      else this.#client.socket.destroy();
    });
    return upload;
  }

  async *#limitedBody(): AsyncGenerator<Buffer> {
    for await (const chunk of this.#client.body().iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>) {
      if ((this.#client.bytesReceived += chunk.length) > this.#maxBodySize) throw new RangeError('body too large');
      yield chunk;
    }
  }

  #aborted(reason: number): void {
    if (this.#download) {
      this.#download.fail(new Error('the worker broke it off'));
    } else if (reason === AbortReason.Refused && this.#request && this.#client.worker) {
      (this.#refusedBy ??= []).push(this.#client.worker);
      this.#assign(this.#request);
    } else if (reason === AbortReason.Deadline) {
      this.#expire();
    } else {
      this.#client.refuse(502, 'the worker did not answer');
    }
  }

  #expire(): void {
    this.#cancel(AbortReason.Deadline);
    if (this.#request) this.#client.refuse(504, `there was no answer within ${this.#pool.timeout} ms`);
    else this.#client.refuse(408, `the request body did not arrive within ${this.#pool.timeout} ms`);
  }

  #broken(cause: unknown): void {
    if (this.#client.finished) return;
    const { requestId, trace } = this.#client.head;
    log.forRequest({ requestId, traceId: trace.traceId }).warn('cannot send the response: {}', messageOf(cause));
    this.#client.refuse(502, 'the worker did not answer properly');
  }

  #refuseTooLarge(): void {
    this.#client.refuse(413, `the request body is larger than ${this.#maxBodySize} bytes`);
  }

  #cleanUp(): void {
    clearTimeout(this.#timer);
    this.#cancel(AbortReason.ClientGone);
    this.#upload?.cancel();
    this.#download?.fail(new Error('the client has gone'));
  }

  #cancel(reason: number): void {
    this.#send(Kind.Abort, reason, null);
    this.#release();
  }

  #send(kind: number, value: number, bytes: Uint8Array | null): void {
    if (this.#assignment) this.#dispatcher.send(this.#assignment, kind, value, bytes);
  }

  #release(): void {
    if (this.#assignment) this.#dispatcher.release(this.#assignment);
    this.#assignment = undefined;
  }
}
