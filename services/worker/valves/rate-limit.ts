import { createHash } from 'node:crypto';
import ipaddr from 'ipaddr.js';
import {
  defineActor,
  defineValve,
  HttpError,
  z,
  type ActorLookup,
  type Request,
  type Response,
} from '../../../shared/app/index.ts';
import { finishesWithin } from '../../../shared/async.ts';
import { duration } from '../../../shared/config/units.ts';
import { withoutPort } from './without-port.ts';

const DAY_MS = 86_400_000;
const MAX_REMEMBERED = 10_000;
const KEY = /^(?:(address|ip|remoteAddr|user)|header\s*:\s*([\w!#$%&'*+.^`|~-]+)|attribute\s*:\s*(.+))$/i;

interface Verdict {
  readonly allowed: boolean;
  readonly remaining: number;
  /** Until the window ends. */
  readonly waitMs: number;
}

/** One key's window, which opens with its first request and is deleted when it ends. */
const windows = defineActor({
  name: 'penstock.rateLimit',
  initial: () => ({ used: 0, endsAt: 0 }),
  methods: {
    take({ state, expireIn }, limit: number, window: number): Verdict {
      const now = Date.now();
      if (now >= state.endsAt) {
        state.used = 0;
        state.endsAt = now + window;
        expireIn(window);
      }
      const allowed = state.used < limit;
      if (allowed) state.used += 1;
      return { allowed, remaining: limit - state.used, waitMs: state.endsAt - now };
    },
  },
});

const options = z.object({
  limit: z.int().min(1),
  window: duration
    .refine((ms) => ms >= 100 && ms <= 366 * DAY_MS, 'must be from 100ms to 366 days, such as 1m')
    .prefault('1m'),
  key: z.string().trim().regex(KEY, 'must be address, user, header:NAME or attribute:NAME').default('address'),
  timeout: duration.refine((ms) => ms > 0 && ms <= DAY_MS, 'must be from 1ms to 1 day').prefault('5s'),
  onError: z.enum(['refuse', 'allow']).default('refuse'),
});

type Options = z.output<typeof options>;

/** The rules of a pipeline's entries so far, by its actor lookup: the one thing that only its entries share. */
const rulesSoFar = new WeakMap<ActorLookup, string[]>();

/** Lets `limit` requests for each key through in a `window`, counted across all workers. */
export const rateLimit = defineValve({
  name: 'rateLimit',
  options,
  actors: [windows],
  create(settings, context) {
    const { limit, window, key, onError } = settings;
    const keyOf = keyReader(key);
    const counter = new Counter(nameOf(settings, context.actor), settings);
    return {
      async invoke(request, response, next) {
        if (request.explain) {
          request.explain(`would count towards ${limit} in ${window / 1000} s for ${keyOf(request)}`);
          return next();
        }
        const verdict = await counter.take(keyOf(request), request).catch((cause: unknown) => {
          if (onError === 'refuse') {
            throw new HttpError(503, 'The rate limit cannot be checked.', { headers: { 'Retry-After': 1 }, cause });
          }
          request.log.warn('the rate limit cannot be checked, and the request is let through', cause);
        });
        if (verdict) enforce(verdict, limit, response);
        return next();
      },
    };
  },
});

/** One entry's way to its windows. */
class Counter {
  readonly #name: string;
  readonly #settings: Options;
  /** When the windows that are known to be full end. A flood is refused here, and does not load the actors. */
  readonly #fullUntil = new Map<string, number>();

  constructor(name: string, settings: Options) {
    this.#name = name;
    this.#settings = settings;
  }

  async take(key: string, request: Request): Promise<Verdict> {
    const { limit, window, timeout } = this.#settings;
    // A key may be a secret, and of any length.
    const id = createHash('sha256').update(`${this.#name}\n${key}`).digest('base64url');
    const asked = performance.now();
    const waitMs = (this.#fullUntil.get(id) ?? 0) - asked;
    if (waitMs > 0) return { allowed: false, remaining: 0, waitMs };
    this.#fullUntil.delete(id);

    const taking = request.actor(windows, id).take(limit, window);
    if (!(await finishesWithin(timeout, taking))) throw new Error(`its actor has not answered in ${timeout} ms`);
    const verdict = await taking;
    if (verdict.remaining === 0) this.#remember(id, asked + verdict.waitMs);
    return verdict;
  }

  #remember(id: string, until: number): void {
    const [oldest] = this.#fullUntil.keys();
    if (oldest !== undefined && this.#fullUntil.size >= MAX_REMEMBERED) this.#fullUntil.delete(oldest);
    this.#fullUntil.set(id, until);
  }
}

function enforce({ allowed, remaining, waitMs }: Verdict, limit: number, response: Response): void {
  const seconds = Math.ceil(waitMs / 1000);
  // Of several limits, the client hears of the nearest.
  if (remaining <= Number(response.getHeader('RateLimit-Remaining') ?? Infinity)) {
    response.setHeader('RateLimit-Limit', limit);
    response.setHeader('RateLimit-Remaining', remaining);
    response.setHeader('RateLimit-Reset', seconds);
  }
  if (!allowed) throw new HttpError(429, 'There have been too many requests.', { headers: { 'Retry-After': seconds } });
}

/** The same in every worker, and after an edit elsewhere in penstock.yaml. Entries with one rule count apart. */
function nameOf({ limit, window, key }: Options, pipeline: ActorLookup): string {
  const rule = `${limit} ${window} ${key}`;
  const earlier = rulesSoFar.get(pipeline) ?? [];
  rulesSoFar.set(pipeline, [...earlier, rule]);
  return `${earlier.filter((each) => each === rule).length} ${rule}`;
}

/** A request without the user, header or attribute counts by its address, so leaving it out gains nothing. */
function keyReader(key: string): (request: Request) => string {
  const [, plain, header, attribute] = KEY.exec(key) ?? [];
  const read = ({ user, headers, attributes }: Request): unknown => {
    if (header) return headers[header.toLowerCase()];
    if (attribute) return attributes.get(attribute);
    return plain?.toLowerCase() === 'user' && !user.anonymous ? user.name : undefined;
  };
  return (request) => {
    const value = read(request) ?? '';
    if (value === '') return `address ${networkOf(withoutPort(request.remoteAddr))}`;
    if (typeof value === 'string' || typeof value === 'number' || typeof value === 'bigint') return `${key} ${value}`;
    throw new TypeError(`the key ${key} must be a string or a number`);
  };
}

/** One IPv6 subscriber has a whole /64 to choose from. */
function networkOf(address: string): string {
  if (!address.includes(':') || !ipaddr.IPv6.isValid(address)) return address;
  const parsed = ipaddr.IPv6.parse(address);
  if (parsed.isIPv4MappedAddress()) return parsed.toIPv4Address().toString();
  return `${new ipaddr.IPv6([...parsed.parts.slice(0, 4), 0, 0, 0, 0]).toString()}/64`;
}
