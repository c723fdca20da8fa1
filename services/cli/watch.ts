import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../../shared/errors.ts';
import { stampOf, watchedFiles } from './watched-files.ts';

const POLL_MS = 200;
const RETRY_MS = 2000;

/**
 * `--watch`. It polls, which sees rename-saves, swapped symbolic links and mounted volumes alike. Changes count from
 * when it is made.
 */
export class Watcher {
  readonly #list: () => Set<string>;
  #files = new Set<string>();
  #taken = '';

  constructor(config: string, profile?: string) {
    this.#list = () => watchedFiles(config, profile);
    this.#take();
  }

  /** Calls `reload` once changed files have been at rest for a poll, and again later if it throws. */
  async run(reload: () => Promise<unknown>, stopped: AbortSignal): Promise<void> {
    const pause = (ms: number): Promise<boolean> => sleep(ms, true, { signal: stopped }).catch(() => false);
    let [previous, lastFailure] = [this.#taken, ''];
    while (await pause(POLL_MS)) {
      const stamps = this.#stamps();
      const isDue = stamps === previous && (stamps !== this.#taken || lastFailure !== '');
      previous = stamps;
      if (!isDue) continue;
      try {
        this.#take();
        await reload();
        lastFailure = '';
      } catch (cause) {
        const failure = `penstock: cannot reload yet: ${messageOf(cause)}`;
        if (failure !== lastFailure && !stopped.aborted) console.error(failure);
        lastFailure = failure;
        await pause(RETRY_MS);
      }
    }
  }

  #take(): void {
    this.#files = this.#list();
    this.#taken = this.#stamps();
  }

  #stamps(): string {
    return Array.from(this.#files, stampOf).join('\n');
  }
}
