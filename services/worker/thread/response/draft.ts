import { toAnswer, type Answer } from '../../../../shared/app/answer.ts';
import type { Response } from '../../../../shared/app/response.ts';
import {
  findHeader,
  flattenHeaders,
  headerLines,
  isFieldText,
  isNamed,
  type HeaderValue,
} from '../../../../shared/http/headers.ts';
import type { Outgoing } from '../exchange.ts';
import { BodyStream, discard, isStream, type StreamWatcher } from './body-stream.ts';
import { encodeBody, NOTHING } from './encode.ts';

/** Headers that describe a body, and so would be lies on the problem document that takes its place. */
const DESCRIBES_BODY = /^(?:content-(?:type|length|encoding|language|disposition|range|location)|etag|last-modified)$/i;

/** The one response of a request. Endpoints get it as it is, and valves through a `ValveResponse`. */
export class ResponseDraft implements Response {
  answer: Answer | null = null;
  error: Error | null = null;
  /** Hooks run while it is `closing`. A `fixed` response changes only by being withdrawn. */
  stage: 'open' | 'closing' | 'fixed' = 'open';
  hooks: (() => unknown)[] | undefined;
  #status: number | undefined;
  #reason: string | null = null;
  /** Name, value, name, value, … */
  #lines: string[] = [];
  /** Those of `#lines` that came with the answer. */
  #answerLines: readonly string[] | undefined;
  #content = NOTHING.content;

  get status(): number {
    return this.#status ?? (this.answer && this.#content === null ? 204 : 200);
  }

  set status(status: number) {
    this.#checkOpen();
    this.#status = checkStatus(status);
    this.#reason = null;
  }

  getHeader(name: string): string | undefined {
    return findHeader(this.#lines, name.toLowerCase());
  }

  setHeader(name: string, value: HeaderValue): void {
    const lines = headerLines(name, value);
    this.removeHeader(name);
    this.#lines.push(...lines);
  }

  appendHeader(name: string, value: HeaderValue): void {
    this.#checkOpen();
    this.#lines.push(...headerLines(name, value));
  }

  removeHeader(name: string): void {
    this.#checkOpen();
    this.#remove(name.toLowerCase());
  }

  beforeAnswer(hook: () => unknown): void {
    this.#checkOpen();
    (this.hooks ??= []).push(hook);
  }

  send(result: unknown): void {
    this.#checkOpen();
    const answer = toAnswer(result);
    if (this.answer) {
      if (answer.body !== this.answer.body) discard(answer.body);
      throw new Error('the request has been answered already');
    }
    // First of all, so that `withdraw` closes its stream if it proves illegal.
    this.answer = answer;
    const { content, mime } = encodeBody(answer.body);
    this.#content = content;
    if (answer.code !== undefined) this.#status = checkStatus(answer.code);
    if (answer.status !== undefined) this.#reason = checkReason(answer.status);
    if (answer.headers) this.#merge(flattenHeaders(answer.headers));
    if (answer.mime !== undefined) this.setHeader('Content-Type', answer.mime);
    else if (mime && findHeader(this.#lines, 'content-type') === undefined) this.#lines.push('Content-Type', mime);
  }

  /** Makes way for the answer to `error`. Headers that valves have set stay. */
  withdraw(error: Error): void {
    discard(this.answer?.body);
    const own = this.#answerLines ?? [];
    this.#removeWhere(
      (name, value) =>
        DESCRIBES_BODY.test(name) || own.some((item, at) => at % 2 === 0 && item === name && own[at + 1] === value),
    );
    this.error = error;
    this.stage = 'open';
    this.answer = this.#reason = this.#content = null;
    this.#status = this.#answerLines = undefined;
  }

  /** `method` is the one that the client sent, whatever valves made of it. */
  toOutgoing(method: string, watcher: StreamWatcher): Outgoing {
    const { status } = this;
    const content = this.#content;
    const bodiless = status === 204 || status === 205 || status === 304;
    const length = bodiless ? undefined : this.#lengthToDeclare(method);
    this.#remove('content-length');
    this.#remove('transfer-encoding');
    // No trailer is ever sent, and node:http refuses a head that announces one unless its body is chunked.
    this.#remove('trailer');
    if (length !== undefined) this.#lines.push('Content-Length', length);

    let body: Outgoing['body'] = null;
    if (bodiless || method === 'HEAD') discard(content);
    else body = isStream(content) ? new BodyStream(content, watcher) : content;
    return { status, statusText: this.#reason, headers: this.#lines, facts: null, body };
  }

  /** The ingress measures a body that it gets whole. */
  #lengthToDeclare(method: string): string | undefined {
    const content = this.#content;
    if (!isStream(content)) {
      if (method !== 'HEAD') return undefined;
      if (content !== null) return String(Buffer.byteLength(content));
    }
    const declared = findHeader(this.#lines, 'content-length');
    return declared !== undefined && /^\d{1,15}$/.test(declared) ? declared : undefined;
  }

  /** The answer's headers replace those of the same name, but a valve's cookies and Vary hold as well. */
  #merge(lines: readonly string[]): void {
    for (let at = 0; at < lines.length; at += 2) {
      const name = (lines[at] ?? '').toLowerCase();
      if (name !== 'set-cookie' && name !== 'vary') this.#remove(name);
    }
    this.#lines.push(...lines);
    this.#answerLines = lines;
  }

  #remove(lowerName: string): void {
    for (let at = this.#lines.length - 2; at >= 0; at -= 2) {
      if (isNamed(this.#lines[at], lowerName)) this.#lines.splice(at, 2);
    }
  }

  #removeWhere(test: (name: string, value: string) => boolean): void {
    for (let at = this.#lines.length - 2; at >= 0; at -= 2) {
      if (test(this.#lines[at] ?? '', this.#lines[at + 1] ?? '')) this.#lines.splice(at, 2);
    }
  }

  #checkOpen(): void {
    if (this.stage === 'fixed') throw new Error('the response cannot change once the answer has been given');
  }
}

function checkStatus(status: number): number {
  if (Number.isInteger(status) && status >= 200 && status <= 599) return status;
  throw new RangeError(`the status code of a response is a number from 200 to 599, not ${JSON.stringify(status)}`);
}

function checkReason(reason: unknown): string {
  if (typeof reason === 'string' && isFieldText(reason)) return reason;
  throw new TypeError('a reason phrase is Latin-1 text without line breaks or control characters');
}
