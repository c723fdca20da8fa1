import type { z } from 'zod';
import type { Logger } from '../logging/logger.ts';
import type { ActorDefinition, ActorLookup } from './actor.ts';
import type { App } from './app.ts';
import { brand, checkList } from './brand.ts';
import type { Request } from './request.ts';
import type { Response } from './response.ts';

/**
 * Runs the rest of the pipeline, with stand-ins from `wrap` if any are given. It never rejects: by the time it
 * resolves, an error further on has become the answer, and is `response.error`.
 */
export interface Next {
  (request?: Request, response?: Response): Promise<void>;
  /**
   * The same from the first valve, for a valve that has changed the path or host. Those that have had the request are
   * passed by, unless they are defined with `rerun`. The eleventh restart of a request is an error.
   */
  restart(request?: Request, response?: Response): Promise<void>;
  /** The same without the valve that is next in penstock.yaml. Guards and the endpoints are never skipped. */
  skip(request?: Request, response?: Response): Promise<void>;
}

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
  readonly app: App;
  /** The names of the valves around this entry in penstock.yaml, for a valve that depends on their order. */
  readonly neighbours: { readonly before: readonly string[]; readonly after: readonly string[] };
  /** The absolute path of the folder of penstock.yaml. */
  readonly folder: string;
  /** The setting of that name. Under it, `request.path` keeps `%2F`, and `%25` before `2F` or `25`, as escapes. */
  readonly allowEncodedSlash: boolean;
  /** `file:line` of this entry in penstock.yaml, or of one of its options: `locate('rules', 2)`. */
  readonly locate: (...path: readonly PropertyKey[]) => string;
  /** For use in `create`. `penstock check` shows the message and still passes, and it is logged at the start. */
  readonly warn: (message: string) => void;
  /** The text of the file that this entry's `file` option names, or of a map file that rewrite rules name. */
  readonly readFile: (name: string) => string;
  /** For calls outside any request, once the cluster runs. Within one, use `request.actor`. */
  readonly actor: ActorLookup;
}

/** What `defineValve` makes. It runs wherever the `valves` of penstock.yaml name it, and nowhere else. */
export interface ValveDefinition {
  readonly name: string;
  readonly options: z.ZodType | undefined;
  readonly actors: readonly ActorDefinition[];
  readonly rerun: boolean;
  readonly guard: boolean;
  create(options: unknown, context: ValveContext): Valve;
}

interface ValveIdentity {
  name: string;
  /** The valve's own actors, which exist only where penstock.yaml names the valve. */
  actors?: readonly ActorDefinition[];
  /** Runs again after `next.restart()`, as a valve that judges the path must. */
  rerun?: boolean;
  /**
   * For access control: no later valve or endpoint gets a method, host, path or user that this valve has not let pass.
   * It runs again whenever one of them has changed. Only the rewrite valve, which serves nothing, may go ahead of it.
   */
  guard?: boolean;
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
  const { actors = [], rerun = false, guard = false } = valve;
  checkList(actors, 'actor', 'defineActor()', `valve '${name}'`);

  const definition: ValveDefinition =
    'create' in valve
      ? {
          name,
          actors,
          rerun,
          guard,
          options: valve.options,
          create: (given, context) => valve.create(given as Options, context),
        }
      : { name, actors, rerun, guard, options: undefined, create: () => valve };
  brand(definition, 'valve');
  return definition;
}
