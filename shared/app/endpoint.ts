import type { z } from 'zod';
import { isToken } from '../http/headers.ts';
import type { Logger } from '../logging/logger.ts';
import type { Mdc } from '../logging/mdc.ts';
import type { ActorLookup } from './actor.ts';
import type { Answer } from './answer.ts';
import { brand } from './brand.ts';
import type { Request, User } from './request.ts';
import type { Response } from './response.ts';
import type { Session } from './session.ts';
import { parseUrlTemplate, type PathParams } from './url-template.ts';

export interface EndpointContext<Params = Record<string, unknown>> {
  readonly params: Params;
  readonly user: User;
  /** Reading it throws unless a session valve has had the request. */
  readonly session: Session;
  readonly request: Request;
  /** For the status and headers. The answer itself is what the handler returns. */
  readonly response: Omit<Response, 'send' | 'answer' | 'error'>;
  /** Its events carry the request id and the trace id. */
  readonly log: Logger;
  /** Values for every later log event of this request. */
  readonly mdc: Mdc;
  /** Aborted when the client leaves or the pool's deadline passes. */
  readonly signal: AbortSignal;
  /** `await actor(counter, 'visits').add(1)` */
  readonly actor: ActorLookup;
}

// `void` lets a `before` that only checks something go without a return statement.
// eslint-disable-next-line @typescript-eslint/no-invalid-void-type
type Replacement<Params> = Params | void;

export interface EndpointOptions<Url extends string, Params> {
  /** An HTTP method, or `*` for all. GET also serves HEAD. */
  method: 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE' | 'HEAD' | 'OPTIONS' | '*' | (string & {});
  /** `/orders`, `/orders/{id}`, or a prefix: `/files/*`, `/files/{path*}`. */
  url: Url;
  /** Checks what the path, the query, the body and the files hold. Of a name in several, the first counts. */
  params?: z.ZodType<Params>;
  /** Leaves the body to `request.stream()` even if it is a form or JSON: `params` come from the path and query. */
  streamBody?: boolean;
  /** The name of `log`, such as `shop.orders`. The default is `app`. */
  logger?: string;

  /** Runs before `process`. What it returns, if anything, replaces the params; to refuse the request, throw. */
  before?(context: EndpointContext<NoInfer<Params>>): NoInfer<Replacement<Params> | Promise<Replacement<Params>>>;
  /**
   * Gives the answer. Null or undefined is 204; an object or array is JSON; a scalar, bytes or a stream is
   * application/octet-stream; an Error is as if thrown; an `httpResponse` sets everything.
   */
  process(context: EndpointContext<NoInfer<Params>>): unknown;
  /** Gets an error from parsing, `before` or `process`. It returns an answer, or undefined to let the error through. */
  error?(context: EndpointContext<NoInfer<Params> | undefined> & { readonly error: Error }): unknown;
  /** Gets the answer of `process` or `error`. It returns another, or undefined to keep that one. */
  after?(context: EndpointContext<NoInfer<Params> | undefined> & { readonly answer: Answer }): unknown;
}

/** What `endpoint` makes. */
export interface Endpoint<Url extends string = string, Params = unknown> extends Readonly<
  EndpointOptions<Url, unknown>
> {
  /** Never set: it carries the type of the params to `urlFor`. */
  readonly '~params'?: Params;
}

const HOOKS = ['before', 'error', 'after'] as const;
const KEYS: readonly string[] = ['method', 'url', 'params', 'streamBody', 'logger', 'process', ...HOOKS];

/**
 * @example
 * endpoint({
 *   method: 'GET',
 *   url: '/orders/{id}',
 *   params: z.object({ id: z.coerce.number() }),
 *   process: ({ params }) => orders.get(params.id) ?? new HttpError(404, 'There is no such order.'),
 * });
 */
export function endpoint<Url extends string, Params = PathParams<Url> & Record<string, unknown>>(
  options: EndpointOptions<Url, Params>,
): Endpoint<NoInfer<Url>, NoInfer<Params>> {
  check({ ...options });
  const made = { ...options, method: options.method.toUpperCase() };
  brand(made, 'endpoint');
  return made;
}

// An application in plain JavaScript has no compiler to tell it these things.
function check(options: Record<string, unknown>): void {
  const { method, url, params } = options;
  if (typeof url !== 'string') throw new TypeError('an endpoint needs a url');
  parseUrlTemplate(url);
  const refuse = (cause: string): never => {
    throw new TypeError(`the endpoint ${url} ${cause}`);
  };
  if (typeof method !== 'string' || !isToken(method)) refuse("needs a method, such as 'GET' or '*'");
  if (typeof options.process !== 'function') refuse('needs a process function');
  if (params !== undefined && !(params instanceof Object && 'safeParseAsync' in params)) {
    refuse('needs a schema for its params, such as z.object({ … })');
  }
  for (const hook of HOOKS) {
    if (options[hook] !== undefined && typeof options[hook] !== 'function') refuse(`needs a function for ${hook}`);
  }
  const unknown = Object.keys(options).find((key) => !KEYS.includes(key));
  if (unknown !== undefined) refuse(`has the unknown key '${unknown}'; the keys are ${KEYS.join(', ')}`);
}
