/** A timer that is set for longer fires at once. */
export const MAX_TIMER_MS = 2 ** 31 - 1;

export interface Deferred<T> {
  readonly promise: Promise<T>;
  readonly resolve: (value: T) => void;
  readonly reject: (reason: Error) => void;
}

/** `Promise.withResolvers`, which Node.js 20 lacks. */
export function deferred<T = void>(): Deferred<T> {
  let resolve!: (value: T) => void;
  let reject!: (reason: Error) => void;
  const promise = new Promise<T>((onValue, onError) => {
    resolve = onValue;
    reject = onError;
  });
  return { promise, resolve, reject };
}

/** Whether `work` finished within `ms`. Its failure is passed on; the work itself is not cancelled. */
export async function finishesWithin(ms: number, work: Promise<unknown>): Promise<boolean> {
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise<boolean>((resolve) => (timer = setTimeout(resolve, ms, false)));
  try {
    return await Promise.race([work.then(() => true), late]);
  } finally {
    clearTimeout(timer);
  }
}

/** Returns a trigger: however often it is pulled in one event-loop turn, `action` runs once, at the turn's end. */
export function oncePerTurn(action: () => void): () => void {
  let due = false;
  const run = (): void => {
    due = false;
    action();
  };
  return () => {
    if (due) return;
    due = true;
    setImmediate(run);
  };
}

/** Returns a collector. Its first item schedules a call of `handle`, which gets all that have come by then. */
export function inBatches<Item>(
  schedule: (run: () => void) => unknown,
  handle: (items: Item[]) => void,
): (item: Item) => void {
  let items: Item[] = [];
  const run = (): void => {
    const batch = items;
    items = [];
    handle(batch);
  };
  return (item) => {
    if (items.push(item) === 1) schedule(run);
  };
}

/** Returns a queue, which runs each piece of work once those before it have succeeded or failed. */
export function oneAtATime(): <Result>(work: () => Result | Promise<Result>) => Promise<Result> {
  let last: Promise<unknown> = Promise.resolve();
  return (work) => {
    const result = last.then(work);
    last = result.catch(() => undefined);
    return result;
  };
}

/** Lets code wait until something is true. Whoever changes that something calls `check`. */
export class Condition {
  #waiters: { holds: () => boolean; resolve: () => void }[] = [];

  until(holds: () => boolean): Promise<void> {
    if (holds()) return Promise.resolve();
    return new Promise((resolve) => this.#waiters.push({ holds, resolve }));
  }

  check(): void {
    if (this.#waiters.length === 0) return;
    this.#waiters = this.#waiters.filter(({ holds, resolve }) => {
      if (!holds()) return true;
      resolve();
      return false;
    });
  }
}
