import type { Logger } from '../../../../shared/logging/logger.ts';

/** How long the handlers of an aborted request have to stop, before what they may be using is released under them. */
const GRACE_MS = 1000;

const running = new Set<Promise<void>>();

/** Resolves when the callbacks that this thread has started are done. */
export async function cleanUpsDone(): Promise<void> {
  await Promise.all(running);
}

/** The `onFinish` callbacks of one request. */
export class CleanUp {
  readonly #callbacks: (() => unknown)[] = [];
  readonly #log: Logger;
  #state: 'waiting' | 'running' | 'finished' = 'waiting';
  #timer: NodeJS.Timeout | undefined;

  constructor(signal: AbortSignal, log: Logger) {
    this.#log = log;
    const allowGrace = (): void => {
      if (this.#state === 'waiting') this.#timer = setTimeout(() => this.run(), GRACE_MS);
    };
    if (signal.aborted) allowGrace();
    else signal.addEventListener('abort', allowGrace, { once: true });
  }

  add(callback: () => unknown): void {
    this.#callbacks.push(callback);
    if (this.#state === 'finished') this.run();
  }

  run(): void {
    if (this.#state === 'running') return;
    this.#state = 'running';
    clearTimeout(this.#timer);
    const done = this.#runEach().finally(() => running.delete(done));
    running.add(done);
  }

  async #runEach(): Promise<void> {
    for (let callback; (callback = this.#callbacks.pop());) {
      try {
        const result = callback();
        if (result instanceof Object && 'then' in result) await (result as PromiseLike<unknown>);
      } catch (error) {
        this.#log.error('an onFinish callback failed', error);
      }
    }
    this.#state = 'finished';
  }
}
