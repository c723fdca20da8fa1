import { suggest } from '../config/suggest.ts';
import { duration } from '../config/units.ts';
import type { Logger } from '../logging/logger.ts';
import type { Mdc } from '../logging/mdc.ts';
import { brand } from './brand.ts';

/** Milliseconds, or text such as `30s` and `7 days`. */
export type Duration = number | string;

export interface ReminderOptions {
  /** When it first fires: give `after` or `at`, or only `every`. */
  after?: Duration;
  at?: Date | number;
  /** Repeats until it is cancelled. */
  every?: Duration;
  /** The method to call. The default is the reminder's name. */
  method?: string;
  args?: readonly unknown[];
}

/** What a method or hook gets. All that it changes is stored together, or not at all if it throws. */
export interface ActorContext<State> {
  /** Change it in place, or assign another. */
  state: State;
  readonly key: string;
  /** The logger `actor.NAME`, with the ids of the request that caused the call. */
  readonly log: Logger;
  /** It starts as a copy of the caller's, and ends with the call. */
  readonly mdc: Mdc;
  readonly actor: ActorLookup;
  /** Calls a method later, at least once, even if the actor is asleep by then. Replaces a reminder of that name. */
  readonly remind: (name: string, options: ReminderOptions) => void;
  readonly cancelReminder: (name: string) => void;
  /** Deletes the state and the reminders after this long. Null keeps them. */
  readonly expireIn: (time: Duration | null) => void;
  /** Deletes the state and the reminders. The next call starts from `initial`. */
  readonly deleteState: () => void;
}

type Methods<State> = Record<string, (context: ActorContext<State>, ...args: never[]) => unknown>;

export interface ActorOptions<State, Own> {
  /** Up to 64 letters, digits, `-`, `_` or `.`. State is stored under it. */
  name: string;
  /** The state of a key that has none stored. */
  initial: (key: string) => State;
  methods: Own & Methods<NoInfer<State>>;
  /** False keeps the state in memory alone, until the actor sleeps or moves. */
  durable?: boolean;
  /** Of the state's shape. The default is 1. */
  version?: number;
  /** Turns the state of an earlier version into this version's. */
  migrate?(stored: unknown, version: number): NoInfer<State> | Promise<NoInfer<State>>;
  /** Deletes the state this long after its last change. */
  expireAfter?: Duration;
  /** Replaces `actors.idleTimeout` of penstock.yaml. */
  idleTimeout?: Duration;
  /** Runs before the first call, and again after each sleep or move. */
  activate?(context: ActorContext<NoInfer<State>>): unknown;
  /** Runs before a sleep or a planned move. A worker that dies does not run it. */
  deactivate?(context: ActorContext<NoInfer<State>>): unknown;
}

/** What `defineActor` makes. */
export interface ActorDefinition<Own = unknown> {
  readonly name: string;
  readonly methods: Own;
  readonly durable: boolean;
  readonly version: number;
  readonly expireAfter: number | undefined;
  readonly idleTimeout: number | undefined;
  readonly initial: (key: string) => unknown;
  readonly migrate?: (stored: unknown, version: number) => unknown;
  readonly activate?: (context: ActorContext<unknown>) => unknown;
  readonly deactivate?: (context: ActorContext<unknown>) => unknown;
}

/** An actor as its callers see it: each method without its context, and asynchronous. */
export type ActorRef<Own> = {
  readonly [Name in keyof Own]: Own[Name] extends (context: never, ...args: infer Args) => infer Result
    ? (...args: Args) => Promise<Awaited<Result>>
    : never;
};

export type ActorLookup = <Own>(type: ActorDefinition<Own>, key: string) => ActorRef<Own>;

const FUNCTIONS = ['migrate', 'activate', 'deactivate'];
const KEYS = ['name', 'initial', 'methods', 'durable', 'version', 'expireAfter', 'idleTimeout', ...FUNCTIONS];

/**
 * State for each key, with methods that run one at a time.
 *
 * @example
 * const counter = defineActor({
 *   name: 'counter',
 *   initial: () => ({ total: 0 }),
 *   methods: { add: ({ state }, by: number) => (state.total += by) },
 * });
 */
export function defineActor<State, Own extends Methods<State>>(
  options: ActorOptions<State, Own>,
): ActorDefinition<Own> {
  check({ ...options });
  const { name, durable = true, version = 1 } = options;
  const [expireAfter, idleTimeout] = (['expireAfter', 'idleTimeout'] as const).map((key) =>
    options[key] === undefined ? undefined : millisecondsOf(options[key], `the ${key} of actor '${name}'`),
  );
  const definition = { ...options, durable, version, expireAfter, idleTimeout } as ActorDefinition<Own>;
  brand(definition, 'actor');
  return definition;
}

export function millisecondsOf(time: Duration, what: string): number {
  const ms = typeof time === 'number' ? Math.ceil(time) : duration.safeParse(time).data;
  if (ms !== undefined && Number.isSafeInteger(ms) && ms >= 0) return ms;
  throw new TypeError(`${what} must be a duration such as 250, '30s' or '7 days', not ${String(time)}`);
}

// An application in plain JavaScript has no compiler to tell it these things.
function check(options: Record<string, unknown>): void {
  const { name, initial, methods, durable = true, version = 1 } = options;
  if (typeof name !== 'string' || !/^[\w.-]{1,64}$/.test(name)) {
    throw new TypeError('an actor needs a name of 1 to 64 letters, digits, -, _ or .');
  }
  const refuse = (cause: string): never => {
    throw new TypeError(`actor '${name}' ${cause}`);
  };
  for (const key of Object.keys(options).filter((each) => !KEYS.includes(each))) {
    const meant = suggest(key, KEYS);
    refuse(`has the unknown key '${key}'; ${meant ? `did you mean '${meant}'?` : `the keys are ${KEYS.join(', ')}`}`);
  }
  if (typeof initial !== 'function') refuse('needs an initial function, which returns the first state');
  if (typeof methods !== 'object' || methods === null) refuse('needs an object of methods');
  for (const [method, body] of Object.entries(methods as object)) {
    if (typeof body !== 'function') refuse(`needs a function for the method ${method}`);
    if (method === 'then') refuse("cannot have a method named 'then', which await would call");
  }
  for (const key of FUNCTIONS) {
    if (options[key] !== undefined && typeof options[key] !== 'function') refuse(`needs a function for ${key}`);
  }
  if (typeof durable !== 'boolean') refuse('needs true or false for durable');
  if (!Number.isSafeInteger(version) || Number(version) < 0) refuse('needs a whole number for its version');
}
