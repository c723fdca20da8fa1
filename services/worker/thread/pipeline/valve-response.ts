import { toAnswer, type Answer } from '../../../../shared/app/answer.ts';
import type { Response } from '../../../../shared/app/response.ts';
import type { HeaderValue } from '../../../../shared/http/headers.ts';

export interface ResponseGuard {
  /** Each throws, or gives false where there is nobody left to catch. */
  mayChange(): boolean;
  maySend(answer: Answer): boolean;
}

/**
 * One valve's view of the response, by which a change that breaks the rules is traced to its valve. It has no
 * `#private` members, which a stand-in made by `wrap` could not reach.
 */
export class ValveResponse implements Response {
  private readonly target: Response;
  private readonly guard: ResponseGuard;

  constructor(target: Response, guard: ResponseGuard) {
    this.target = target;
    this.guard = guard;
  }

  get status(): number {
    return this.target.status;
  }

  set status(status: number) {
    if (this.guard.mayChange()) this.target.status = status;
  }

  get answer(): Answer | null {
    return this.target.answer;
  }

  get error(): Error | null {
    return this.target.error;
  }

  getHeader(name: string): string | undefined {
    return this.target.getHeader(name);
  }

  setHeader(name: string, value: HeaderValue): void {
    if (this.guard.mayChange()) this.target.setHeader(name, value);
  }

  appendHeader(name: string, value: HeaderValue): void {
    if (this.guard.mayChange()) this.target.appendHeader(name, value);
  }

  removeHeader(name: string): void {
    if (this.guard.mayChange()) this.target.removeHeader(name);
  }

  beforeAnswer(hook: () => unknown): void {
    if (this.guard.mayChange()) this.target.beforeAnswer(hook);
  }

  send(result: unknown): void {
    const answer = toAnswer(result);
    if (this.guard.maySend(answer)) this.target.send(answer);
  }
}
