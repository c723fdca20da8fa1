import type { HeaderValue } from '../http/headers.ts';
import type { Answer } from './answer.ts';

/** The response in the making. Nothing leaves until the first valve has returned. */
export interface Response {
  /** Set it before the answer, for an answer that has no `code`. After `next` it is the final status. */
  status: number;
  /** Null until someone has answered. */
  readonly answer: Answer | null;
  /** What was thrown, where the answer is a problem document. */
  readonly error: Error | null;

  /** Repeats are joined. */
  getHeader(name: string): string | undefined;
  /** An illegal name or value, such as one with a line break, throws. */
  setHeader(name: string, value: HeaderValue): void;
  appendHeader(name: string, value: HeaderValue): void;
  removeHeader(name: string): void;

  /** Answers with an `httpResponse`, or with any value that an endpoint may return. */
  send(answer: unknown): void;
  /**
   * Runs `hook` once the answer is known, an error's too, and before any `next` returns: the last moment at which
   * status and headers may change. It is awaited. The hook that was added last runs first.
   */
  beforeAnswer(hook: () => unknown): void;
}
