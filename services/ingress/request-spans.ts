import type { IncomingHttpHeaders } from 'node:http';
import type { AccessEvent } from '../../shared/logging/events.ts';
import { AbortReason } from '../../shared/protocol/parcels.ts';
import { encodeRequest, type RequestBody } from '../../shared/protocol/request-codec.ts';
import type { RequestHead } from '../../shared/protocol/request.ts';
import { nowMicros } from '../../shared/telemetry/clock.ts';
import { methodAttributes, partsOf, serverAttributes, spanNameOf } from '../../shared/telemetry/http-attributes.ts';
import { OtelEnvironment } from '../../shared/telemetry/otlp/environment.ts';
import { sdkDisabled } from '../../shared/telemetry/otlp/settings.ts';
import { Quota } from '../../shared/telemetry/quota.ts';
import { samplerOf, type Sampler } from '../../shared/telemetry/sampler.ts';
import { Span } from '../../shared/telemetry/span.ts';
import { Audience, parseTraceparent } from '../../shared/telemetry/trace-context.ts';
import type { PoolLoad } from './worker-directory.ts';

const CONSOLE_TRACES_PER_SECOND = 4;
const ABORTS = new Map<number, string>(Object.entries(AbortReason).map(([name, reason]) => [reason, name]));

/** Decides, for the whole cluster, which requests have spans, and who gets them. */
export class RequestSampler {
  readonly #outlet: { readonly exporting: boolean };
  readonly #sampler: Sampler;
  readonly #console = new Quota(CONSOLE_TRACES_PER_SECOND);

  constructor(outlet: { readonly exporting: boolean }, env = new OtelEnvironment()) {
    this.#outlet = outlet;
    this.#sampler = sdkDisabled(env) ? () => false : samplerOf(env);
  }

  /** Writes its decision into `head`. */
  begin(head: RequestHead, headers: IncomingHttpHeaders, now: number): RequestSpans | undefined {
    const { trace } = head;
    const { exporting } = this.#outlet;
    const parent = parseTraceparent(headers.traceparent);
    if (!this.#sampler(trace.traceId, parent?.sampled)) {
      // Without a collector Penstock is no part of the caller's trace, and passes its flag on as it came.
      if (exporting && trace.sampled) head.trace = { ...trace, sampled: false };
      return undefined;
    }
    const audience = (exporting ? Audience.Collector : 0) + (this.#console.take(now) ? Audience.Console : 0);
    if (!audience) return undefined;
    head.trace = { ...trace, sampled: true, audience };
    return new RequestSpans(head, headers, parent?.spanId ?? null);
  }
}

/** A sampled request's server span, and below it one span for each time that it is given to a worker. */
export class RequestSpans {
  readonly #head: RequestHead;
  readonly #server: Span;
  #dispatch: Span | undefined;
  #attempts = 0;

  constructor(head: RequestHead, headers: IncomingHttpHeaders, parentSpanId: string | null) {
    const scheme = head.secure ? 'https' : 'http';
    const { path, query } = partsOf(head.target);
    const attributes = {
      'url.scheme': scheme,
      'url.path': path,
      'url.query': query,
      'network.protocol.version': head.httpVersion,
      'network.peer.address': head.remoteAddr,
      'network.peer.port': head.remotePort,
      'user_agent.original': headers['user-agent'],
      'penstock.request.id': head.requestId,
    };
    this.#head = head;
    this.#server = new Span(head.trace, parentSpanId, spanNameOf(head.method), { kind: 'server', attributes })
      .setAttributes(methodAttributes(head.method))
      .setAttributes(serverAttributes(scheme, headers.host ?? ''));
  }

  /** Begins an attempt, and gives the request as it is to be sent in that one. */
  dispatch({ worker, pool }: PoolLoad, body: RequestBody): Uint8Array {
    const attributes = { 'penstock.worker': worker.id, 'penstock.pool': pool, 'penstock.attempt': ++this.#attempts };
    const sentMicros = nowMicros();
    this.#dispatch = Span.childOf(this.#head.trace, 'dispatch', {
      kind: 'client',
      attributes,
      startMicros: sentMicros,
    });
    return encodeRequest({ ...this.#head, trace: this.#dispatch.trace, sentMicros }, body);
  }

  /** Ends the attempt, with the `AbortReason` if it came to nothing. */
  settle(reason?: number): void {
    if (reason !== undefined && reason !== AbortReason.ClientGone) this.#dispatch?.fail(ABORTS.get(reason) ?? '_OTHER');
    this.#dispatch?.end();
  }

  end({ status, facts, bytesSent, bytesReceived }: AccessEvent): void {
    const { method, remoteAddr } = this.#head;
    this.#server.updateName(spanNameOf(method, facts?.route)).setAttributes({
      'http.route': facts?.route,
      'http.response.status_code': status,
      'http.request.body.size': bytesReceived,
      'http.response.body.size': bytesSent,
      'client.address': facts?.remoteAddr ?? remoteAddr,
    });
    if (status >= 500) this.#server.fail(String(status));
    this.#server.end();
  }
}
