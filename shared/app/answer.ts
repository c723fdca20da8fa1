import { Readable } from 'node:stream';
import type { HeaderValues } from '../http/headers.ts';
import { brand, hasBrand } from './brand.ts';

export interface AnswerOptions {
  /** From 200 to 599. The default is 200, or 204 without a body. */
  readonly code?: number | undefined;
  /** The reason phrase, such as `Created`. */
  readonly status?: string | undefined;
  /** The Content-Type. The default follows from the body. */
  readonly mime?: string | undefined;
  /** Text, bytes and streams are sent as they are; an object or an array is sent as JSON. */
  readonly body?: unknown;
  readonly headers?: HeaderValues | undefined;
}

/** What `httpResponse` makes. Change one by making another: `httpResponse({ ...answer, code: 201 })`. */
export class Answer implements AnswerOptions {
  readonly code: number | undefined;
  readonly status: string | undefined;
  readonly mime: string | undefined;
  readonly body: unknown;
  readonly headers: HeaderValues | undefined;

  constructor({ code, status, mime, body, headers }: AnswerOptions) {
    // Most libraries call the number `status`, and a silent 200 would be the worst reading of it.
    const given: unknown = status;
    this.code = code ?? (typeof given === 'number' ? given : undefined);
    this.status = typeof given === 'number' ? undefined : status;
    this.mime = mime;
    this.body = body;
    this.headers = headers;
    // A stream that fails before it is read would end the thread. Reading it reports the failure.
    if (body instanceof Readable) body.on('error', () => undefined);
  }

  static {
    brand(this.prototype, 'answer');
  }
}

/**
 * An answer with everything under the handler's control. A plain object of the same shape is sent as JSON.
 *
 * @example
 * return httpResponse({ code: 201, headers: { Location: `/orders/${order.id}` }, body: order });
 */
export function httpResponse(options: AnswerOptions = {}): Answer {
  return new Answer(options);
}

export function isAnswer(value: unknown): value is Answer {
  return hasBrand(value, 'answer');
}

/** What a handler's result stands for. An Error is thrown. */
export function toAnswer(result: unknown): Answer {
  if (result instanceof Error) throw result;
  return isAnswer(result) ? result : new Answer({ body: result });
}
