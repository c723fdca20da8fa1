import { STATUS_CODES } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { collectHeaders } from '../../../shared/http/headers.ts';
import type { Outgoing } from '../thread/exchange.ts';
import { unlessAborted } from './test-request.ts';

export class TestResponse {
  readonly status: number;
  readonly statusText: string;
  /** Lower-case names, with repeats joined. Date and framing, which the ingress adds, are not among them. */
  readonly headers: Readonly<Record<string, string | undefined>>;
  /** Name, value, name, value, … */
  readonly rawHeaders: readonly string[];
  readonly #body: Outgoing['body'];
  readonly #controller: AbortController;
  #bytes: Promise<Buffer> | undefined;

  constructor({ status, statusText, headers, body }: Outgoing, requestId: string, controller: AbortController) {
    this.status = status;
    this.statusText = statusText ?? STATUS_CODES[status] ?? '';
    this.rawHeaders = [...headers, 'X-Request-Id', requestId];
    this.headers = collectHeaders(this.rawHeaders);
    this.#body = body;
    this.#controller = controller;
  }

  bytes(): Promise<Buffer> {
    return (this.#bytes ??= buffer(this.stream()));
  }

  async text(): Promise<string> {
    return (await this.bytes()).toString();
  }

  async json(): Promise<unknown> {
    return JSON.parse(await this.text());
  }

  /** The chunks as the application writes them. Leaving the loop early is a client that leaves. */
  async *stream(): AsyncGenerator<Buffer> {
    const body = this.#body;
    if (body === null) return;
    if (typeof body === 'string' || body instanceof Uint8Array) {
      yield Buffer.from(body);
      return;
    }
    const source = body[Symbol.asyncIterator]();
    const next = (): Promise<IteratorResult<string | Uint8Array>> =>
      unlessAborted(source.next(), this.#controller.signal);
    let complete = false;
    try {
      for (let step = await next(); !step.done; step = await next()) yield Buffer.from(step.value);
      complete = true;
    } finally {
      if (!complete) this.#controller.abort();
    }
  }
}
