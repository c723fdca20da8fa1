import { currentScope, scopeOf } from '../request-scope.ts';
import { callerOf } from './caller.ts';
import { MAX_ARGS } from './events.ts';
import type { Level } from './levels.ts';
import { mdcList } from './mdc.ts';
import { isError, stackLines, substitute, textOf } from './message.ts';
import { currentRoute, STDOUT, type Route } from './routing.ts';

export interface RequestIds {
  requestId: string;
  traceId: string;
}

/**
 * Each `{}` takes the next argument, and an Error in last place is logged with its stack and causes. No call throws.
 *
 *     log.warn('order {} was not shipped', order.id, error);
 */
export interface Logger {
  readonly name: string;
  trace(message: string, ...args: unknown[]): void;
  debug(message: string, ...args: unknown[]): void;
  info(message: string, ...args: unknown[]): void;
  warn(message: string, ...args: unknown[]): void;
  error(message: string, ...args: unknown[]): void;
  isTraceEnabled(): boolean;
  isDebugEnabled(): boolean;
  isInfoEnabled(): boolean;
  isWarnEnabled(): boolean;
  isErrorEnabled(): boolean;
  /** The same logger, with markers on its events for filters and triggers: `log.withMarker('AUDIT').info(…)` */
  withMarker(...markers: string[]): Logger;
  /** The same logger, with its events tied to this request rather than to the current one. */
  forRequest(ids: RequestIds): Logger;
}

/** A logger takes its level from the nearest configured name above it: `shop.orders.tax`, `shop.orders`, `shop`. */
export function getLogger(name: string): Logger {
  return new NamedLogger(new Category(name, currentRoute), null);
}

/** For trouble with logging itself, which must neither wait behind that trouble nor add to it. */
export function getStdoutLogger(name: string): Logger {
  return new NamedLogger(new Category(name, () => STDOUT), null);
}

/** A name and its level, which is looked up once for each routing. */
class Category {
  readonly name: string;
  readonly route: () => Route;
  #resolvedFor: Route | undefined;
  #threshold = 0;

  constructor(name: string, route: () => Route) {
    this.name = textOf(name);
    this.route = route;
  }

  get threshold(): number {
    const route = this.route();
    if (route !== this.#resolvedFor) {
      this.#threshold = route.thresholdOf(this.name);
      this.#resolvedFor = route;
    }
    return this.#threshold;
  }
}

class NamedLogger implements Logger {
  readonly #category: Category;
  readonly #request: RequestIds | null;
  readonly #markers: string[] | undefined;

  constructor(category: Category, request: RequestIds | null, markers?: string[]) {
    this.#category = category;
    this.#request = request;
    this.#markers = markers;
  }

  get name(): string {
    return this.#category.name;
  }

  trace(message: string, ...args: unknown[]): void {
    if (this.isTraceEnabled()) this.#emit('TRACE', message, args);
  }

  debug(message: string, ...args: unknown[]): void {
    if (this.isDebugEnabled()) this.#emit('DEBUG', message, args);
  }

  info(message: string, ...args: unknown[]): void {
    if (this.isInfoEnabled()) this.#emit('INFO', message, args);
  }

  warn(message: string, ...args: unknown[]): void {
    if (this.isWarnEnabled()) this.#emit('WARN', message, args);
  }

  error(message: string, ...args: unknown[]): void {
    if (this.isErrorEnabled()) this.#emit('ERROR', message, args);
  }

  isTraceEnabled(): boolean {
    return this.#category.threshold <= 0;
  }

  isDebugEnabled(): boolean {
    return this.#category.threshold <= 1;
  }

  isInfoEnabled(): boolean {
    return this.#category.threshold <= 2;
  }

  isWarnEnabled(): boolean {
    return this.#category.threshold <= 3;
  }

  isErrorEnabled(): boolean {
    return this.#category.threshold <= 4;
  }

  withMarker(...markers: string[]): Logger {
    const all = new Set([...(this.#markers ?? []), ...markers.map(textOf)]);
    return new NamedLogger(this.#category, this.#request, all.size > 0 ? [...all] : undefined);
  }

  forRequest(ids: RequestIds): Logger {
    return new NamedLogger(this.#category, ids, this.#markers);
  }

  #emit(level: Level, message: unknown, args: unknown[]): void {
    try {
      // Plain JavaScript often says `log.error(error)`.
      const error = [args.at(-1), message].find(isError);
      const texts = args.map(textOf);
      const plain = error !== undefined && error === args.at(-1) ? args.length - 1 : args.length;
      const route = this.#category.route();
      const scope = this.#request ? scopeOf(this.#request.requestId) : currentScope();
      // eslint-disable-next-line @typescript-eslint/unbound-method -- it only marks where the stack is cut
      const caller = route.callerData && callerOf(this[level.toLowerCase() as Lowercase<Level>]);
      route.send({
        timestamp: Date.now(),
        level,
        logger: this.#category.name,
        origin: route.origin,
        message: substitute(textOf(message), texts),
        args: texts.slice(0, Math.min(plain, MAX_ARGS)).map((text, at) => ((args[at] ?? null) === null ? null : text)),
        stack: error ? stackLines(error) : [],
        requestId: this.#request?.requestId ?? scope?.requestId ?? null,
        traceId: this.#request?.traceId ?? scope?.trace?.traceId ?? null,
        properties: mdcList(scope),
        ...(this.#markers && { markers: this.#markers }),
        ...(caller && { caller }),
      });
    } catch {
      // The route itself failed, so there is nowhere to say so, and the caller's work matters more.
    }
  }
}
