import { finishesWithin } from '../async.ts';
import { messageOf } from '../errors.ts';
import { RUNNING, SHUT_DOWN, START_UP, stepOf, type Step } from '../lifecycle/phases.ts';

export class PhaseError extends Error {
  override readonly name = 'PhaseError';
  readonly step: Step;
  readonly reason: string;

  constructor(step: Step, cause: unknown) {
    super(`in ${step.phase} (${step.stage}): ${messageOf(cause)}`, { cause });
    this.step = step;
    this.reason = messageOf(cause);
  }
}

export async function withinPhaseTimeout(limitMs: number, handlers: Promise<void>): Promise<void> {
  if (await finishesWithin(limitMs, handlers)) return;
  throw new Error(`a handler has not finished after ${limitMs / 1000} s (phaseTimeout)`);
}

export interface PhaseHost {
  run(step: Step): Promise<void>;
  timeoutMs(step: Step): number;
  changed(): void;
}

const FIRST_WITH_HANDLERS = stepOf('before', 'LOAD');

/** Takes one member through the announced steps: in order, each once, however late or often they are announced. */
export class PhaseFollower {
  completed = -1;
  running: { step: Step; since: number } | null = null;
  failure: PhaseError | null = null;
  readonly #host: PhaseHost;
  #announced = -1;
  #shuttingDown = false;
  #hasRunHandlers = false;
  #walk: Promise<void> = Promise.resolve();

  constructor(host: PhaseHost) {
    this.#host = host;
  }

  advanceTo(target: number): void {
    if (target <= this.#announced) return;
    const from = this.#announced;
    this.#announced = target;
    const wanted = ({ index }: Step): boolean => index > from && index <= target;
    if (target > RUNNING.index) this.#shuttingDown = true;
    this.#walk = this.#walk.then(async () => {
      await this.#startUp(START_UP.filter(wanted));
      await this.#windDown(SHUT_DOWN.filter(wanted));
    });
  }

  /** Runs whatever is left of SHUTDOWN. It never rejects: a failure is in `failure`. */
  shutDown(): Promise<void> {
    this.advanceTo(stepOf('after', 'SHUTDOWN').index);
    return this.#walk;
  }

  async #startUp(steps: Step[]): Promise<void> {
    for (const step of steps) {
      if (this.#shuttingDown || this.failure) return;
      if (await this.#attempt(step)) this.#complete(step);
    }
  }

  /** Later stages run even after a failure, as each may have something of its own to release. */
  async #windDown(steps: Step[]): Promise<void> {
    for (const step of steps) {
      if (this.#hasRunHandlers) await this.#attempt(step);
      this.#complete(step);
    }
  }

  async #attempt(step: Step): Promise<boolean> {
    this.running = { step, since: performance.now() };
    this.#hasRunHandlers ||= step.index >= FIRST_WITH_HANDLERS.index;
    try {
      await withinPhaseTimeout(this.#host.timeoutMs(step), this.#host.run(step));
      return true;
    } catch (error) {
      this.failure ??= new PhaseError(step, error);
      return false;
    } finally {
      this.running = null;
      if (this.failure) this.#host.changed();
    }
  }

  #complete(step: Step): void {
    this.completed = step.index;
    this.#host.changed();
  }
}
