const PHASES = ['BOOT', 'LOAD', 'CONFIG', 'RUN', 'SHUTDOWN'] as const;
const STAGES = ['before', 'on', 'after'] as const;

export type Phase = (typeof PHASES)[number];
export type Stage = (typeof STAGES)[number];
export type PhaseHandler = () => unknown;

/** One stage of one phase. Members and messages refer to it by `index`. */
export interface Step {
  readonly index: number;
  readonly phase: Phase;
  readonly stage: Stage;
}

export const STEPS: readonly Step[] = PHASES.flatMap((phase, phaseIndex) =>
  STAGES.map((stage, stageIndex) => ({ index: phaseIndex * STAGES.length + stageIndex, phase, stage })),
);

export function stepAt(index: number): Step {
  const step = STEPS[index];
  if (!step) throw new RangeError(`there is no lifecycle step ${index}`);
  return step;
}

export function stepOf(stage: Stage, phase: Phase): Step {
  return stepAt(PHASES.indexOf(phase) * STAGES.length + STAGES.indexOf(stage));
}

/** The last step of start-up: whoever has completed it serves requests. */
export const RUNNING = stepOf('after', 'RUN');
export const START_UP = STEPS.slice(0, RUNNING.index + 1);
export const SHUT_DOWN = STEPS.slice(RUNNING.index + 1);

/** Where an application registers its handlers. Each runs once in every thread, in the order of registration. */
export interface Phases {
  before(phase: Exclude<Phase, 'BOOT'>, handler: PhaseHandler): void;
  on(phase: Exclude<Phase, 'BOOT'>, handler: PhaseHandler): void;
  after(phase: Exclude<Phase, 'BOOT'>, handler: PhaseHandler): void;
}

export class PhaseHandlers implements Phases {
  readonly #handlers = new Map<Step, PhaseHandler[]>();
  readonly #runs = new Map<Step, Promise<void>>();

  before(phase: Phase, handler: PhaseHandler): void {
    this.#register('before', phase, handler);
  }

  on(phase: Phase, handler: PhaseHandler): void {
    this.#register('on', phase, handler);
  }

  after(phase: Phase, handler: PhaseHandler): void {
    this.#register('after', phase, handler);
  }

  /** Runs a step's handlers one after another. Asking again gives the outcome of the first run. */
  run(step: Step): Promise<void> {
    let run = this.#runs.get(step);
    if (!run) this.#runs.set(step, (run = Promise.resolve().then(() => this.#runInOrder(step))));
    return run;
  }

  async #runInOrder(step: Step): Promise<void> {
    for (const handler of this.#handlers.get(step) ?? []) await handler();
  }

  #register(stage: Stage, phase: Phase, handler: PhaseHandler): void {
    if (phase === 'BOOT' || !PHASES.includes(phase)) {
      throw new TypeError(`phases.${stage}('${phase}'): the phases with handlers are ${PHASES.slice(1).join(', ')}`);
    }
    const step = stepOf(stage, phase);
    if (this.#runs.has(step)) throw new Error(`phases.${stage}('${phase}'): that stage has already begun`);
    this.#handlers.set(step, [...(this.#handlers.get(step) ?? []), handler]);
  }
}
