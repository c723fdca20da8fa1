import type { z } from 'zod';
import type { AccessRecord } from '../logging/access-record.ts';
import type { LogEvent } from '../logging/events.ts';
import { brand } from './brand.ts';

/** A request, or a call of a logger. An event that comes a second time has the same `id`. */
export type AppenderEvent = { id: string } & (({ kind: 'access' } & AccessRecord) | ({ kind: 'log' } & LogEvent));

/** A destination for events. It runs in the log sink, and its calls never overlap. */
export interface Appender {
  /** Runs before the first `append`, and again if it throws. */
  open?(): unknown;
  /** Returns, or resolves, once the events are safe. If it throws they are offered again, and later ones wait. */
  append(events: readonly AppenderEvent[]): unknown;
  close?(): unknown;
}

export interface AppenderContext {
  /** The entry's key under `logging.appenders`. */
  name: string;
  /** The absolute path of the folder of penstock.yaml. */
  folder: string;
}

interface AppenderFactory<Options> {
  /** Checks the keys of each entry in penstock.yaml, other than those that every appender has. */
  options?: z.ZodType<Options>;
  /** Runs for each entry, in `penstock check` too: throw to refuse it, and leave connections to `open`. */
  create(options: Options, context: AppenderContext): Appender;
}

/** What `defineAppender` makes. */
export interface AppenderDefinition {
  /** The `type` by which penstock.yaml names it. */
  readonly name: string;
  readonly options: z.ZodType | undefined;
  create(options: unknown, context: AppenderContext): Appender;
}

/**
 * @example
 * const alerts = defineAppender({
 *   name: 'alerts',
 *   options: z.object({ url: z.url() }),
 *   create: ({ url }) => ({
 *     async append(events) {
 *       const { ok } = await fetch(url, { method: 'POST', body: JSON.stringify(events) });
 *       if (!ok) throw new Error('the events were refused');
 *     },
 *   }),
 * });
 */
export function defineAppender<Options = undefined>(
  appender: { name: string } & (Appender | AppenderFactory<Options>),
): AppenderDefinition {
  const { name, append, create, options }: Partial<Record<'name' | 'append' | 'create' | 'options', unknown>> =
    appender;
  if (typeof name !== 'string' || name === '') throw new TypeError('an appender needs a name');
  if ((typeof append === 'function') === (typeof create === 'function')) {
    throw new TypeError(`appender '${name}' needs either an append or a create function`);
  }
  if (options && !create) throw new TypeError(`appender '${name}' needs a create function to receive its options`);

  const definition: AppenderDefinition =
    'create' in appender
      ? { name, options: appender.options, create: (given, context) => appender.create(given as Options, context) }
      : { name, options: undefined, create: () => appender };
  brand(definition, 'appender');
  return definition;
}
