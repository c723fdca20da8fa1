import { toAnswer, type Answer } from '../../../../shared/app/answer.ts';
import type { Endpoint } from '../../../../shared/app/endpoint.ts';
import type { Response } from '../../../../shared/app/response.ts';
import { toError } from '../../../../shared/errors.ts';
import { getLogger, type Logger } from '../../../../shared/logging/logger.ts';
import type { ServerRequest } from '../request/request.ts';
import { discard, discardWith, isStream } from '../response/body-stream.ts';
import { aritiesOf, type Arity } from './arity.ts';
import { Context } from './context.ts';
import { invalidParams, ParamSources } from './params.ts';

/** Takes a request through one endpoint: params, `before`, `process`, `error`, `after`. */
export class EndpointRunner {
  readonly label: string;
  readonly url: string;
  readonly #endpoint: Endpoint;
  readonly #logger: Logger;
  readonly #arityOf: (name: string) => Arity;
  readonly #onlyProcess: boolean;

  constructor(endpoint: Endpoint) {
    this.label = `endpoint ${endpoint.method} ${endpoint.url}`;
    this.url = endpoint.url;
    this.#endpoint = endpoint;
    this.#logger = getLogger(endpoint.logger ?? 'app');
    this.#arityOf = aritiesOf(endpoint.params);
    this.#onlyProcess = !endpoint.params && !endpoint.before && !endpoint.error && !endpoint.after;
  }

  /** Gives a handler's result or a promise of it, or throws. */
  run(request: ServerRequest, response: Response, names: readonly string[], values: readonly string[]): unknown {
    const sources = new ParamSources(request, names, values, !this.#endpoint.streamBody);
    const gather = this.#endpoint.params ? null : () => sources.gather(this.#arityOf);
    const context = new Context(request, response, this.#logger, gather);
    if (this.#onlyProcess && !sources.incomplete) return this.#endpoint.process(context);
    return this.#runInFull(context, sources);
  }

  async #runInFull(context: Context, sources: ParamSources): Promise<Answer> {
    const endpoint = this.#endpoint;
    let answer: Answer;
    try {
      if (sources.incomplete) await sources.fetch();
      if (endpoint.params) {
        const checked = await endpoint.params.safeParseAsync(sources.gather(this.#arityOf));
        if (!checked.success) throw invalidParams(checked.error.issues);
        context.params = checked.data;
      }
      if (endpoint.before) {
        const replacement = await endpoint.before(context);
        if (replacement instanceof Error) throw replacement;
        if (replacement !== undefined) context.params = replacement;
      }
      answer = toAnswer(await endpoint.process(context));
    } catch (error) {
      answer = await this.#recover(context, toError(error));
    }
    return endpoint.after ? this.#revise(context, answer) : answer;
  }

  async #recover(context: Context, error: Error): Promise<Answer> {
    context.forgiveParams();
    context.error = error;
    const result = await this.#endpoint.error?.(context);
    return toAnswer(result === undefined ? error : result);
  }

  async #revise(context: Context, answer: Answer): Promise<Answer> {
    context.forgiveParams();
    context.answer = answer;
    let revised: Answer | undefined;
    try {
      const result = await this.#endpoint.after?.(context);
      return (revised = result === undefined ? answer : toAnswer(result));
    } finally {
      // A new stream may be reading from the old one, which therefore lives as long as it does.
      if (!isStream(revised?.body)) discard(answer.body);
      else if (revised.body !== answer.body) discardWith(revised.body, answer.body);
    }
  }
}
