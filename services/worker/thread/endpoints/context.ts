import type { ActorLookup } from '../../../../shared/app/actor.ts';
import type { Answer } from '../../../../shared/app/answer.ts';
import type { EndpointContext } from '../../../../shared/app/endpoint.ts';
import type { Request, User } from '../../../../shared/app/request.ts';
import type { Response } from '../../../../shared/app/response.ts';
import type { Session } from '../../../../shared/app/session.ts';
import type { Logger } from '../../../../shared/logging/logger.ts';
import { mdc, type Mdc } from '../../../../shared/logging/mdc.ts';

/** What an endpoint's handlers get. A handler that destructures it pays only for the members that it names. */
export class Context implements EndpointContext<unknown> {
  readonly request: Request;
  readonly response: Response;
  /** Set for the `error` hook, and then for the `after` hook. */
  error!: Error;
  answer!: Answer;
  readonly #logger: Logger;
  #log: Logger | undefined;
  #params: unknown;
  /** Null once the params are settled. */
  #gather: (() => unknown) | null;
  #strict = true;

  constructor(request: Request, response: Response, logger: Logger, gather: (() => unknown) | null) {
    this.request = request;
    this.response = response;
    this.#logger = logger;
    this.#gather = gather;
  }

  get params(): unknown {
    try {
      if (this.#gather) this.params = this.#gather();
    } catch (error) {
      if (this.#strict) throw error;
    }
    return this.#params;
  }

  set params(params: unknown) {
    this.#params = params;
    this.#gather = null;
  }

  get user(): User {
    return this.request.user;
  }

  get session(): Session {
    return this.request.session;
  }

  get signal(): AbortSignal {
    return this.request.signal;
  }

  get actor(): ActorLookup {
    return this.request.actor;
  }

  get mdc(): Mdc {
    return mdc;
  }

  get log(): Logger {
    return (this.#log ??= this.#logger.forRequest({ requestId: this.request.id, traceId: this.request.trace.traceId }));
  }

  /** For `error` and `after`, params that cannot be parsed are undefined rather than a second error. */
  forgiveParams(): void {
    this.#strict = false;
  }
}
