import { isAnswer, type Answer } from '../../../../shared/app/answer.ts';
import type { Request } from '../../../../shared/app/request.ts';
import type { Response } from '../../../../shared/app/response.ts';
import type { Next, Valve } from '../../../../shared/app/valve.ts';
import { toError } from '../../../../shared/errors.ts';
import { isHttpError } from '../../../../shared/http/http-error.ts';
import { ServerRequest } from '../request/request.ts';
import { discard } from '../response/body-stream.ts';
import { isThenable, type Completion, type Transaction } from './transaction.ts';
import { ValveResponse, type ResponseGuard } from './valve-response.ts';

/** A valve with all that follows it, or the endpoints. When it completes, the answer is fixed. */
export type Stage = (transaction: Transaction, request: ServerRequest, response: Response) => Completion;

class ValveMisuseError extends Error {
  override readonly name = 'ValveMisuseError';
}

/** What `next` gives when the rest has finished already. A valve that returns it costs no waiting. */
const DONE = Promise.resolve();
const BOTH = 'both answered and called next()';

/** A valve's place in the pipeline. */
export interface Link {
  readonly label: string;
  readonly rest: Stage;
  readonly afterNext: Stage;
  readonly restart: Stage;
}

/** One valve's turn with one request. It holds the valve to the rules that the `Valve` interface lists. */
export class ValveCall implements ResponseGuard {
  readonly #label: string;
  readonly #link: Link;
  readonly #transaction: Transaction;
  readonly #request: ServerRequest;
  readonly #response: Response;
  readonly #view: Response;
  #next: 'unused' | 'running' | 'returned' = 'unused';
  #pending: Completion;
  /** The valve passed on a stand-in, through which later stages reach its view. */
  #lent = false;
  #valve: 'running' | 'returned' | 'judged' = 'running';
  #misuse: Error | undefined;

  constructor(link: Link, transaction: Transaction, request: ServerRequest, response: Response) {
    this.#label = link.label;
    this.#link = link;
    this.#transaction = transaction;
    this.#request = request;
    this.#response = response;
    this.#view = new ValveResponse(response, this);
  }

  run(valve: Valve): Completion {
    const next = (request?: Request, response?: Response): Promise<void> =>
      this.#passOn(this.#link.rest, request, response);
    next.restart = (request?: Request, response?: Response): Promise<void> =>
      this.#passOn(this.#link.restart, request, response);
    next.skip = (request?: Request, response?: Response): Promise<void> =>
      this.#passOn(this.#link.afterNext, request, response);
    let result: unknown;
    try {
      result = valve.invoke(this.#request, this.#view, next satisfies Next);
    } catch (error) {
      result = toError(error);
    }
    if (result === DONE || !isThenable(result)) return this.#conclude(result);
    return Promise.resolve(result).then(
      (value) => this.#conclude(value),
      (error: unknown) => this.#conclude(toError(error)),
    );
  }

  mayChange(): boolean {
    if (this.#transaction.draft.stage === 'closing' || this.#inControl()) return true;
    if (this.#next === 'unused') return this.#refuse('changed the response after it had returned');
    return this.#refuse(`changed the response after next() ${this.#next === 'running' ? 'was called' : 'returned'}`);
  }

  maySend(answer: Answer): boolean {
    if (this.#inControl()) return true;
    discard(answer.body);
    return this.#refuse(this.#next === 'unused' ? 'answered after it had returned' : BOTH);
  }

  #inControl(): boolean {
    return this.#next === 'unused' ? this.#valve === 'running' : this.#next === 'running' && this.#lent;
  }

  #passOn(stage: Stage, request: Request = this.#request, response: Response = this.#view): Promise<void> {
    const mistake = this.#mistakeInPassing();
    if (mistake || !(request instanceof ServerRequest) || !(response instanceof ValveResponse)) {
      this.#refuse(mistake ?? 'gave next() something other than its request and response, or stand-ins made by wrap()');
      return DONE;
    }
    this.#next = 'running';
    this.#lent = response !== this.#view;
    this.#transaction.request = request;
    const completion = stage(this.#transaction, request, this.#lent ? response : this.#response);
    if (completion) return (this.#pending = completion.then(() => void (this.#next = 'returned')));
    this.#next = 'returned';
    return DONE;
  }

  #mistakeInPassing(): string | undefined {
    if (this.#next !== 'unused') return 'called next() twice';
    if (this.#valve !== 'running') return 'called next() after it had returned';
    return this.#transaction.draft.answer ? BOTH : undefined;
  }

  #refuse(mistake: string): false {
    const error = new ValveMisuseError(`${this.#label} ${mistake}`);
    if (this.#valve === 'judged') this.#transaction.report(error, this.#label);
    else this.#misuse ??= error;
    // After the valve has returned, this is a timer or a stray promise, where a throw would end the thread.
    if (this.#valve === 'running') throw error;
    return false;
  }

  #conclude(result: unknown): Completion {
    this.#valve = 'returned';
    // A valve that forgot to wait for `next` has passed the request on all the same.
    if (this.#next === 'running' && this.#pending) return this.#pending.then(() => this.#judge(result));
    return this.#judge(result);
  }

  #judge(result: unknown): Completion {
    const transaction = this.#transaction;
    const passed = this.#next !== 'unused';
    this.#valve = 'judged';

    if (passed && (isAnswer(result) || isHttpError(result))) {
      this.#misuse ??= new ValveMisuseError(`${this.#label} ${BOTH}`, isHttpError(result) ? { cause: result } : {});
    }
    if (this.#misuse) {
      if (isAnswer(result)) discard(result.body);
      return transaction.fail(this.#misuse, this.#response, this.#label);
    }
    if (result instanceof Error || isAnswer(result)) return transaction.answer(result, this.#response, this.#label);
    if (passed) return undefined;
    if (transaction.draft.answer) return transaction.fix();
    const idle = new ValveMisuseError(`${this.#label} neither answered nor called next()`);
    return transaction.fail(idle, this.#response, this.#label);
  }
}
