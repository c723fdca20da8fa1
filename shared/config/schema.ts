import { z } from 'zod';
import { loggingSchema } from '../logging/settings.ts';
import { DEFAULT_MAX_HEAP, type PoolSettings, type ValveSettings } from './config.ts';
import { isMapping } from './tree.ts';
import { duration, size } from './units.ts';
import { pathPattern, scopeKeyOf, scopeSchema, valveNamesIn, type ValveScope } from './valve-scope.ts';

const UNLIMITED = -1;
const MAX_THREADS = 256;
const MAX_REQUESTS = 1_000_000;
/** With the ids and results of recent calls, an actor's state must fit a NATS message of 1 MiB. */
const MAX_STATE_BYTES = 512 * 1024;
/** A thread needs most of this before it has loaded an application. */
const MIN_HEAP_BYTES = 32 * 2 ** 20;
/** A timer that is set for much longer fires at once. */
const MAX_TIMEOUT_MS = 24 * 24 * 3600 * 1000;

const count = z.int().min(UNLIMITED, 'must be 0 or more, or -1 for no limit');
const sizeLimit = z.union([z.literal(UNLIMITED), size]);
const timeout = duration.refine((ms) => ms > 0 && ms <= MAX_TIMEOUT_MS, 'must be between 1ms and 24 days');

const limits = z.strictObject({
  maxParameterCount: count.default(1000),
  maxPartCount: count.default(50),
  maxPartHeaderSize: sizeLimit.default(512),
  maxBodySize: sizeLimit.default(32 * 2 ** 20),
});

const threads = z.int().min(1).max(MAX_THREADS);
const maxHeap = size.refine((bytes) => bytes >= MIN_HEAP_BYTES, 'must be 32MiB or more').default(DEFAULT_MAX_HEAP);
const poolLimits = {
  timeout: timeout.default(30_000),
  maxRequests: z.int().min(1).max(MAX_REQUESTS).default(1024),
  maxQueueTime: timeout.default(1000),
  maxHeap,
};

const defaultPool = z.strictObject({
  paths: z.never('cannot be given: the default pool takes every path that no other pool has').optional(),
  threads: threads.default(2),
  ...poolLimits,
});
const namedPool = z.strictObject({ paths: z.array(pathPattern).min(1), threads: threads.default(1), ...poolLimits });

const pools = z
  .object({ default: defaultPool.prefault({}) })
  .catchall(namedPool)
  .superRefine(checkPools, { when: ({ value }) => isMapping(value) })
  .transform((all) =>
    Object.entries(all).map(([name, pool]): PoolSettings => ({ name, ...pool, paths: pool.paths ?? [] })),
  );

/** Runs beside other mistakes, so it takes nothing for granted. */
function checkPools(all: Record<string, unknown>, context: z.RefinementCtx): void {
  const owners = new Map<unknown, string>();
  for (const [name, pool] of Object.entries(all)) {
    if (!/^[\w-]{1,64}$/.test(name)) {
      context.addIssue({ code: 'custom', path: [name], message: 'needs a name of 1 to 64 letters, digits, - or _' });
    }
    if (!isMapping(pool) || !Array.isArray(pool.paths)) continue;
    pool.paths.forEach((path, index) => {
      const owner = owners.get(path) ?? name;
      owners.set(path, owner);
      if (owner === name) return;
      context.addIssue({ code: 'custom', path: [name, 'paths', index], message: `is already a path of ${owner}` });
    });
  }
}

const actors = z.strictObject({
  threads: threads.default(1),
  idleTimeout: timeout.default(120_000),
  maxActivations: z.int().min(1).default(10_000),
  mailboxSize: z.int().min(1).max(MAX_REQUESTS).default(1024),
  maxStateSize: size
    .refine((bytes) => bytes > 0 && bytes <= MAX_STATE_BYTES, 'must be between 1 byte and 512KiB')
    .default(256 * 1024),
  callTimeout: timeout.default(20_000),
  maxHeap,
});

const valve = z.unknown().transform((entry, context): ValveSettings => {
  if (typeof entry === 'string' && entry.trim()) return { name: entry.trim(), options: undefined };
  const [first, second] = isMapping(entry) ? valveNamesIn(entry) : [];
  if (isMapping(entry) && first && !second) {
    const { [first]: options, ...limits } = entry;
    const settings = { name: first, options: options ?? undefined };
    return Object.keys(limits).length > 0 ? { ...settings, scope: readScope(limits, context) } : settings;
  }
  const message =
    first && second
      ? `has both "${first}" and "${second}": indent a valve's options further, or start another valve with -`
      : 'must be the name of a valve, or one name with its options';
  context.issues.push({ code: 'custom', input: entry, message });
  return z.NEVER;
});

function readScope(limits: Record<string, unknown>, context: z.RefinementCtx): ValveScope {
  const scope: ValveScope = {};
  for (const [written, value] of Object.entries(limits)) {
    const key = scopeKeyOf(written) ?? 'paths';
    const { data = [], error } = scopeSchema.shape[key].safeParse(value);
    scope[key] = [...(scope[key] ?? []), ...data];
    for (const { path, message } of error?.issues ?? []) {
      context.issues.push({ code: 'custom', input: value, path: [written, ...path], message });
    }
  }
  return scope;
}

export const configSchema = z.strictObject({
  app: z.string().trim().optional(),
  limits: limits.prefault({}),
  allowEncodedSlash: z.boolean().default(false),
  phaseTimeout: timeout.default(20_000),
  pools: pools.prefault({}),
  valves: z.array(valve).default([]),
  actors: actors.prefault({}),
  logging: loggingSchema,
});

export type Settings = z.output<typeof configSchema>;
