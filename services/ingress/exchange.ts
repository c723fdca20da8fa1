import { messageOf } from '../../shared/errors.ts';
import { getLogger } from '../../shared/logging/logger.ts';
import { BodyReceiver, BodySender, WINDOW_BYTES } from '../../shared/protocol/body-stream.ts';
import { AbortReason, CHUNK_BYTES, isFinal, Kind, type Parcel } from '../../shared/protocol/parcels.ts';
import { decodeFacts, decodeResponse, encodeRequest, type RequestBody } from '../../shared/protocol/request-codec.ts';
import type { Client } from './client.ts';
import type { Assignment, Recipient } from './dispatcher.ts';
import { Failover, shed } from './failover.ts';
import type { Route } from './route.ts';
import { collectBody, streamBody } from './upload.ts';
import type { PoolLoad } from './worker-directory.ts';

const log = getLogger('penstock.ingress');

/** One request's way to a worker and back: its deadline, its body in both directions, and what can go wrong. */
export class Exchange implements Recipient {
  readonly #client: Client;
  readonly #route: Route;
  #timer: NodeJS.Timeout | undefined;
  /** Undefined until the request is dispatched. */
  #body: RequestBody | undefined;
  /** Set while a worker holds the request. */
  #assignment: Assignment | undefined;
  #failover: Failover | undefined;
  #upload: BodySender | undefined;
  #download: BodyReceiver | undefined;

  constructor(client: Client, route: Route) {
    this.#client = client;
    this.#route = route;
  }

  begin(): void {
    const { dispatcher, pool, maxBodySize, budget } = this.#route;
    const length = this.#client.declaredLength;
    if (length !== null && length > maxBodySize) {
      this.#refuseTooLarge();
      return;
    }
    // Before anything is read or encoded, so that a refusal costs little.
    if (!dispatcher.connected || !dispatcher.workers.hasRoom(pool.name)) {
      shed(this.#client, this.#route);
      return;
    }
    budget.countRequest();
    this.#client.onFinish = () => this.#cleanUp();
    this.#timer = setTimeout(() => this.#expire(), pool.timeout);
    if (length === 0) this.#dispatch(null);
    else if (length === null || length > CHUNK_BYTES) this.#dispatch(true);
    else collectBody(this.#client, length, this.#route, (body) => this.#dispatch(body));
  }

  receive(parcel: Parcel): void {
    const [kind, , value, bytes] = parcel;
    const load = this.#assignment?.load;
    if (isFinal(parcel)) this.#release(kind === Kind.Abort ? value : undefined);
    if (kind === Kind.Response && bytes) this.#respond(bytes, value === 1);
    else if (kind === Kind.Credit) (this.#upload ??= this.#startUpload()).grant(value);
    else if (kind === Kind.Abort) this.#aborted(value, load);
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

  #dispatch(body: RequestBody): void {
    const load = this.#route.dispatcher.choose(this.#route.pool.name);
    if (load) this.#assign(load, (this.#body = body));
    else shed(this.#client, this.#route);
  }

  #assign(load: PoolLoad, body: RequestBody): void {
    const { spans, head } = this.#client;
    const request = spans ? spans.dispatch(load, body) : encodeRequest(head, body);
    this.#assignment = this.#route.dispatcher.assign(this, load, this.#deadline, request);
    this.#client.worker = load.worker.id;
  }

  #assignAgain(load: PoolLoad, body: RequestBody): void {
    // The timer may be due, and not have fired yet.
    if (Date.now() >= this.#deadline) this.#expire();
    else this.#assign(load, body);
  }

  get #deadline(): number {
    return this.#client.startedAt + this.#route.pool.timeout;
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
    upload.pump(streamBody(this.#client, this.#route.maxBodySize)).catch(() => {
      if (this.#client.bytesReceived > this.#route.maxBodySize) this.#refuseTooLarge();
      else this.#client.socket.destroy();
    });
    return upload;
  }

  #aborted(reason: number, from: PoolLoad | undefined): void {
    const body = this.#body;
    if (this.#download) {
      this.#download.fail(new Error('the worker broke it off'));
    } else if (reason === AbortReason.Deadline) {
      this.#expire();
    } else if (reason === AbortReason.Culprit) {
      this.#client.refuse(500, 'the request ended the thread that ran it');
    } else if (body !== undefined && from && !this.#upload) {
      this.#failover ??= new Failover(this.#client, this.#route, (load) => this.#assignAgain(load, body));
      this.#failover.recover(reason, from);
    } else {
      // What the worker has read of a streamed body is kept nowhere.
      this.#client.refuse(502, 'the worker did not answer');
    }
  }

  #expire(): void {
    const { timeout } = this.#route.pool;
    this.#cancel(AbortReason.Deadline);
    const clientIsLate = this.#body === undefined || (this.#upload !== undefined && this.#client.owesBody);
    if (clientIsLate) this.#client.refuse(408, `the request body did not arrive within ${timeout} ms`);
    else this.#client.refuse(504, `there was no answer within ${timeout} ms`);
  }

  #broken(cause: unknown): void {
    if (this.#client.finished) return;
    const { requestId, trace } = this.#client.head;
    log.forRequest({ requestId, traceId: trace.traceId }).warn('cannot send the response: {}', messageOf(cause));
    this.#client.refuse(502, 'the worker did not answer properly');
  }

  #refuseTooLarge(): void {
    this.#client.refuse(413, `the request body is larger than ${this.#route.maxBodySize} bytes`);
  }

  #cleanUp(): void {
    clearTimeout(this.#timer);
    this.#cancel(AbortReason.ClientGone);
    this.#failover?.cancel();
    this.#upload?.cancel();
    this.#download?.fail(new Error('the client has gone'));
  }

  #cancel(reason: number): void {
    this.#send(Kind.Abort, reason, null);
    this.#release(reason);
  }

  #send(kind: number, value: number, bytes: Uint8Array | null): void {
    if (this.#assignment) this.#route.dispatcher.send(this.#assignment, kind, value, bytes);
  }

  #release(abortReason: number | undefined): void {
    this.#client.spans?.settle(abortReason);
    if (this.#assignment) this.#route.dispatcher.release(this.#assignment);
    this.#assignment = undefined;
  }
}
