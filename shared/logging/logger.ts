import { MAX_ARGS } from './events.ts';
import type { Level } from './levels.ts';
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
  trace(message: string, ...args: unknown[]): void;
  debug(message: string, ...args: unknown[]): void;
  info(message: string, ...args: unknown[]): void;
  warn(message: string, ...args: unknown[]): void;
  error(message: string, ...args: unknown[]): void;
  /** The same logger, with its events tied to a request. */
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

  constructor(category: Category, request: RequestIds | null) {
    this.#category = category;
    this.#request = request;
  }

  trace(message: string, ...args: unknown[]): void {
    if (this.#category.threshold <= 0) this.#emit('TRACE', message, args);
  }

  debug(message: string, ...args: unknown[]): void {
    if (this.#category.threshold <= 1) this.#emit('DEBUG', message, args);
  }

  info(message: string, ...args: unknown[]): void {
    if (this.#category.threshold <= 2) this.#emit('INFO', message, args);
  }

  warn(message: string, ...args: unknown[]): void {
    if (this.#category.threshold <= 3) this.#emit('WARN', message, args);
  }

  error(message: string, ...args: unknown[]): void {
    if (this.#category.threshold <= 4) this.#emit('ERROR', message, args);
  }

  forRequest(ids: RequestIds): Logger {
    return new NamedLogger(this.#category, ids);
  }

  #emit(level: Level, message: unknown, args: unknown[]): void {
    try {
      // Plain JavaScript often says `log.error(error)`.
      const error = [args.at(-1), message].find(isError);
      const texts = args.map(textOf);
      const plain = error !== undefined && error === args.at(-1) ? args.length - 1 : args.length;
      const route = this.#category.route();
      route.send({
        timestamp: Date.now(),
        level,
        logger: this.#category.name,
        origin: route.origin,
        message: substitute(textOf(message), texts),
        args: texts.slice(0, Math.min(plain, MAX_ARGS)).map((text, at) => ((args[at] ?? null) === null ? null : text)),
        stack: error ? stackLines(error) : [],
        requestId: this.#request?.requestId ?? null,
        traceId: this.#request?.traceId ?? null,
        properties: [],
      });
    } catch {
      // The route itself failed, so there is nowhere to say so, and the caller's work matters more.
    }
  }
}
