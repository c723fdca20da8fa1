import type { z } from 'zod';
import type { Logger } from '../logging/logger.ts';
import type { ActorDefinition, ActorLookup } from './actor.ts';
import { brand, checkList } from './brand.ts';
import type { Request } from './request.ts';
import type { Response } from './response.ts';

/**
 * Runs the rest of the pipeline, with stand-ins from `wrap` if any are given. It never rejects: by the time it
 * resolves, an error further on has become the answer, and is `response.error`.
 */
export type Next = (request?: Request, response?: Response) => Promise<void>;

/**
 * One stage on a request's way to its endpoint.
 *
 * A valve may
 * - examine or change the request, set headers on the response, and wrap either;
 * - answer by itself: call `response.send`, return an `httpResponse`, or throw an `HttpError`;
 * - or call `next` once, and examine the response when that has resolved.
 *
 * It must not
 * - call `next` twice;
 * - both answer and call `next`, in either order;
 * - change the response once it has called `next` (`response.beforeAnswer` is the way to do that);
 * - return without having answered or called `next`.
 *
 * Each of these is logged as an error that names the valve, and the client gets a plain 500.
 */
export interface Valve {
  invoke(request: Request, response: Response, next: Next): unknown;
  /** Runs in every thread during CONFIG, after the application's own `on('CONFIG')` handlers. */
  initialise?(context: ValveContext): unknown;
  /** Runs during SHUTDOWN, last valve first, if `initialise` did not fail. */
  destroy?(): unknown;
}

export interface ValveContext {
  /** The logger `valve.NAME`. */
  readonly log: Logger;
  /** The text of a file that penstock.yaml names, such as this entry's `file` option. */
  readonly readFile: (name: string) => string;
  /** For calls outside any request, once the cluster runs. Within one, use `request.actor`. */
  readonly actor: ActorLookup;
}

/** What `defineValve` makes. It runs wherever the `valves` of penstock.yaml name it, and nowhere else. */
export interface ValveDefinition {
  readonly name: string;
  readonly options: z.ZodType | undefined;
  readonly actors: readonly ActorDefinition[];
  create(options: unknown, context: ValveContext): Valve;
}

interface ValveIdentity {
  name: string;
  /** The valve's own actors, which exist only where penstock.yaml names the valve. */
  actors?: readonly ActorDefinition[];
}

interface ValveFactory<Options> extends ValveIdentity {
  /** Checks the options of each entry in penstock.yaml. */
  options?: z.ZodType<Options>;
  /** Runs for each entry, in `penstock check` too: throw to refuse it, and leave connections to `initialise`. */
  create(options: Options, context: ValveContext): Valve;
}

/**
 * @example
 * const stamp = defineValve({
 *   name: 'stamp',
 *   options: z.object({ header: z.string().default('X-Served-By') }),
 *   create: ({ header }) => ({
 *     invoke(request, response, next) {
 *       response.setHeader(header, hostname());
 *       return next();
 *     },
 *   }),
 * });
 */
export function defineValve<Options = undefined>(
  valve: (Valve & ValveIdentity) | ValveFactory<Options>,
): ValveDefinition {
  const { name, invoke, create, options } = valve as Partial<Record<'name' | 'invoke' | 'create' | 'options', unknown>>;
  if (typeof name !== 'string' || name === '') throw new TypeError('a valve needs a name');
  if ((typeof invoke === 'function') === (typeof create === 'function')) {
    throw new TypeError(`valve '${name}' needs either an invoke or a create function`);
  }
  if (options && !create) throw new TypeError(`valve '${name}' needs a create function to receive its options`);
  const { actors = [] } = valve;
  checkList(actors, 'actor', 'defineActor()', `valve '${name}'`);

  const definition: ValveDefinition =
    'create' in valve
      ? { name, actors, options: valve.options, create: (given, context) => valve.create(given as Options, context) }
      : { name, actors, options: undefined, create: () => valve };
  brand(definition, 'valve');
  return definition;
}
