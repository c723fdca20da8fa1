import { httpResponse, toAnswer, type Answer } from '../../../../shared/app/answer.ts';
import type { Response } from '../../../../shared/app/response.ts';
import { codeOf, toError } from '../../../../shared/errors.ts';
import { dictionary } from '../../../../shared/http/headers.ts';
import { HttpError, isHttpError } from '../../../../shared/http/http-error.ts';
import { PROBLEM_MIME, problemBody } from '../../../../shared/http/problem.ts';
import { getLogger } from '../../../../shared/logging/logger.ts';
import { scopeOf } from '../../../../shared/request-scope.ts';
import type { Incoming, Outgoing, Tracer } from '../exchange.ts';
import type { ServerRequest } from '../request/request.ts';
import { BodyStream, discard, type StreamWatcher } from '../response/body-stream.ts';
import { ResponseDraft } from '../response/draft.ts';
import { reportingStream } from './reporting-stream.ts';

/** A stage that needs no waiting gives no promise. The promise of one that does never rejects. */
export type Completion = Promise<void> | undefined;

const log = getLogger('penstock.pipeline');

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  // A client's JSON can have a `then`, but not one that is a function.
  return typeof (value as { then?: unknown } | null | undefined)?.then === 'function';
}

/** One request on its way to its answer. Whatever happens to it ends in `answer` or `fail`, which never throw. */
export class Transaction implements StreamWatcher {
  readonly draft = new ResponseDraft();
  /** As the latest stage got it; null where the target or host was refused. */
  request: ServerRequest | null = null;
  /** Which valves have had the request, by their place. */
  entered: boolean[] | undefined;
  /** What each guard saw last, by its place. */
  guarded: (readonly unknown[])[] | undefined;
  restarts = 0;
  readonly tracer: Tracer | undefined;
  readonly #incoming: Incoming;

  constructor(incoming: Incoming) {
    this.#incoming = incoming;
    this.tracer = incoming.tracer;
  }

  /** Sends a handler's result through `response`, which is the draft or a stand-in for it. */
  answer(result: unknown, response: Response, culprit: string): Completion {
    let answer: Answer | undefined;
    try {
      answer = toAnswer(result);
      response.send(answer);
      if (!this.draft.answer) throw new Error('the send of a wrapped response did not pass an answer on');
    } catch (error) {
      if (answer?.body !== this.draft.answer?.body) discard(answer?.body);
      return this.fail(error, response, culprit);
    }
    return this.fix();
  }

  /** Answers with a problem document, in place of any answer so far. */
  fail(thrown: unknown, response: Response, culprit: string): Completion {
    const error = toError(thrown);
    this.report(error, culprit);
    this.draft.withdraw(error);
    try {
      response.send(this.#problem(error));
      if (!this.draft.answer) this.draft.send(this.#problem(error));
    } catch (second) {
      this.report(toError(second), 'answering an error');
      this.draft.withdraw(error);
      this.draft.send(this.#problem(null));
    }
    return this.fix();
  }

  /** Runs the `beforeAnswer` hooks, after which the answer stands. */
  fix(): Completion {
    if (this.draft.hooks?.length) return this.#runHooks();
    this.draft.stage = 'fixed';
    return undefined;
  }

  /** Logs an error, unless it is the client's doing. */
  report(error: Error, culprit: string): void {
    if ((isHttpError(error) && error.status < 500) || this.#comesFromAbort(error)) return;
    const { requestId, trace, method, target } = this.#incoming.head;
    scopeOf(requestId)?.span?.fail(error);
    // The query stays out of the message, since it may hold secrets.
    const [path] = target.split('?', 1);
    log.forRequest({ requestId, traceId: trace.traceId }).error('{} {} failed in {}', method, path, culprit, error);
  }

  finish(): Outgoing {
    const { request } = this;
    const outgoing = this.draft.toOutgoing(this.#incoming.head.method, this);
    if (!request) return outgoing;
    const { body } = outgoing;
    request.recorder?.responseHead(outgoing.headers);
    if (typeof body === 'string' || body instanceof Uint8Array) request.recorder?.responseChunk(body);
    const facts = (outgoing.facts = request.facts());
    if (!(body instanceof BodyStream)) request.finish();
    else if (facts?.upstream ?? facts?.details) outgoing.body = reportingStream(body, request);
    return outgoing;
  }

  streamFailed(error: Error): void {
    this.report(error, 'its stream');
  }

  streamEnded(): void {
    this.request?.finish();
  }

  async #runHooks(): Promise<void> {
    this.draft.stage = 'closing';
    try {
      for (let hook; (hook = this.draft.hooks?.pop());) await hook();
      this.draft.stage = 'fixed';
    } catch (error) {
      await this.fail(error, this.draft, 'a beforeAnswer hook');
    }
  }

  #problem(error: Error | null): Answer {
    const { requestId } = this.#incoming.head;
    const shown = error && this.#forClient(error);
    if (!shown) return httpResponse({ code: 500, mime: PROBLEM_MIME, body: problemBody({ status: 500, requestId }) });

    const { status, message: detail, extensions, headers: lines } = shown;
    const headers = dictionary<string[]>();
    for (let at = 0; at < lines.length; at += 2) (headers[lines[at] ?? ''] ??= []).push(lines[at + 1] ?? '');
    const body = problemBody({ status, detail, requestId, extensions });
    return httpResponse({ code: status, mime: PROBLEM_MIME, headers, body });
  }

  #forClient(error: Error): HttpError | null {
    if (isHttpError(error)) return error;
    if (!this.#comesFromAbort(error)) return null;
    const reason: unknown = this.#incoming.signal.reason;
    if (isHttpError(reason)) return reason;
    // 499 is nginx's status for a client that has left. Only valves get to see it.
    if (toError(reason).name === 'TimeoutError') return new HttpError(504, 'The request took too long.');
    return new HttpError(499, 'The request was aborted.');
  }

  #comesFromAbort(error: Error): boolean {
    const { signal } = this.#incoming;
    if (!signal.aborted) return false;
    const reason: unknown = signal.reason;
    return error === reason || error.cause === reason || error.name === 'AbortError' || codeOf(error) === 'ABORT_ERR';
  }
}
