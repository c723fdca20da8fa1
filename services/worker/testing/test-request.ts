import { bodyTooLarge, ceiling } from '../../../shared/http/form.ts';
import { findHeader, flattenHeaders, type HeaderValues } from '../../../shared/http/headers.ts';
import { defaultPort } from '../../../shared/http/host.ts';
import { continueTrace } from '../../../shared/telemetry/trace-context.ts';
import type { Incoming } from '../thread/exchange.ts';

export interface TestRequestOptions {
  /** An object, or name and value pairs. Host is `localhost` unless it is given. */
  headers?: HeaderValues | readonly (readonly [string, string])[];
  /** A form sets its own Content-Type. An async iterable is read only as the application reads. */
  body?: string | Uint8Array | URLSearchParams | FormData | AsyncIterable<string | Uint8Array>;
  /** A body to send as JSON. */
  json?: unknown;
  /** The default is 127.0.0.1. */
  remoteAddr?: string;
  /** As if over TLS. */
  secure?: boolean;
  /** Abort it to play a client that leaves. */
  signal?: AbortSignal;
}

interface Circumstances {
  requestId: string;
  maxBodySize: number;
  controller: AbortController;
}

/** Builds a request as the ingress would hand it over. A body over the limit aborts it with a 413 for the reason. */
export async function buildIncoming(
  method: string,
  target: string,
  options: TestRequestOptions,
  circumstances: Circumstances,
): Promise<Incoming> {
  const { requestId, maxBodySize, controller } = circumstances;
  const { headers = {}, secure = false, remoteAddr = '127.0.0.1' } = options;
  const rawHeaders = Symbol.iterator in headers ? headers.flat() : [...flattenHeaders(headers)];
  const supply = (name: string, value: string | null): void => {
    if (value !== null && findHeader(rawHeaders, name.toLowerCase()) === undefined) rawHeaders.push(name, value);
  };
  const { content, mime } = await encode(options);
  supply('Host', 'localhost');
  supply('Content-Type', mime);

  let body: Incoming['body'] = null;
  if (content instanceof Uint8Array) {
    supply('Content-Length', String(content.length));
    if (content.length > 0) body = content;
    if (content.length > ceiling(maxBodySize)) controller.abort(bodyTooLarge(maxBodySize));
  } else if (content) {
    body = limited(content, circumstances);
  }

  const head = {
    requestId,
    method,
    target: target.replace(/[\u0080-\u{10ffff}]+/gu, encodeURIComponent),
    httpVersion: '1.1',
    rawHeaders,
    remoteAddr,
    remotePort: 49152,
    localAddr: '127.0.0.1',
    localPort: defaultPort(secure),
    secure,
    trace: continueTrace(findHeader(rawHeaders, 'traceparent')),
  };
  return { head, body, signal: controller.signal };
}

async function encode({ body, json }: TestRequestOptions): Promise<{
  content: Uint8Array | AsyncIterable<string | Uint8Array> | undefined;
  mime: string | null;
}> {
  if (json !== undefined) return { content: Buffer.from(JSON.stringify(json)), mime: 'application/json' };
  if (body instanceof URLSearchParams || body instanceof FormData) {
    const encoded = new Response(body);
    return { content: Buffer.from(await encoded.arrayBuffer()), mime: encoded.headers.get('content-type') };
  }
  return { content: typeof body === 'string' ? Buffer.from(body) : body, mime: null };
}

async function* limited(
  chunks: AsyncIterable<string | Uint8Array>,
  { maxBodySize, controller }: Circumstances,
): AsyncGenerator<Uint8Array> {
  const source = chunks[Symbol.asyncIterator]();
  try {
    for (let size = 0; ;) {
      const step = await unlessAborted(source.next(), controller.signal);
      if (step.done) return;
      const bytes = typeof step.value === 'string' ? Buffer.from(step.value) : step.value;
      size += bytes.length;
      if (size > ceiling(maxBodySize)) controller.abort(bodyTooLarge(maxBodySize));
      controller.signal.throwIfAborted();
      yield bytes;
    }
  } finally {
    // Not awaited: a generator that is stuck would close only when it moved on.
    source.return?.().catch(() => undefined);
  }
}

/** Rejects with the signal's reason as soon as there is one. */
export function unlessAborted<Result>(work: Promise<Result>, signal: AbortSignal): Promise<Result> {
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal.reason as Error);
    if (signal.aborted) abort();
    signal.addEventListener('abort', abort);
    void work.then(resolve, reject).finally(() => signal.removeEventListener('abort', abort));
  });
}
