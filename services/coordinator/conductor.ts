import { Condition } from '../../shared/async.ts';
import { Roster } from '../../shared/cluster/roster.ts';
import { Component } from '../../shared/lifecycle/component.ts';
import { RUNNING, SHUT_DOWN, START_UP, stepAt, type Step } from '../../shared/lifecycle/phases.ts';
import { getLogger } from '../../shared/logging/logger.ts';
import type { Heartbeat } from '../../shared/protocol/control.ts';

const log = getLogger('penstock.coordinator');

const SLOW_HANDLER_MS = 5000;
const FAILURES_KEPT = 50;

export interface Failure {
  member: string;
  phase: string;
  stage: string;
  message: string;
  at: string;
}

export interface ConductorListener {
  announce(): void;
  failed(failure: Failure): void;
}

/** Leads the cluster through the phases: announces a stage, and moves on once every live member has completed it. */
export class Conductor extends Component {
  step = stepAt(0);
  /** The latest first. They outlast their members, which exit when they fail. */
  failures: Failure[] = [];
  readonly #listener: ConductorListener;
  readonly #changes = new Condition();
  readonly #roster = this.add(new Roster((last) => this.#gone(last)));
  #conducting = false;

  constructor(listener: ConductorListener) {
    super('conductor');
    this.#listener = listener;
    // NATS may lose an announcement, so it is repeated.
    this.on('periodic', () => this.#announce());
  }

  /** Whether `step` is its own decision, and not another coordinator's. */
  get conducting(): boolean {
    return this.#conducting;
  }

  get members(): Heartbeat[] {
    return this.#roster.members;
  }

  /** The members that have not completed the current stage. */
  get laggards(): Heartbeat[] {
    return this.members.filter(({ completed }) => completed < this.step.index);
  }

  hear(heartbeat: Heartbeat): void {
    const previous = this.#roster.get(heartbeat.id);
    if (!previous?.failure) this.#noteFailure(heartbeat);
    if (!isSlow(previous) && isSlow(heartbeat) && heartbeat.running) {
      const { stage, phase } = stepAt(heartbeat.running.step);
      log.warn('{} is still in {} ({}) after {} ms', heartbeat.id, phase, stage, heartbeat.running.ms);
    }
    this.#roster.hear(heartbeat);
    if (!previous) this.#announce();
    this.#changes.check();
  }

  whenPresent(count: number): Promise<void> {
    return this.#changes.until(() => this.members.length >= count);
  }

  /** Stops announcing, and shows the step that the leader has reached. */
  follow(index: number): void {
    this.#conducting = false;
    this.step = stepAt(Math.min(index, RUNNING.index));
  }

  async startUp(from: number, deposed: AbortSignal): Promise<void> {
    for (const step of START_UP.slice(Math.min(from, RUNNING.index))) {
      deposed.throwIfAborted();
      if (this.step.phase === 'SHUTDOWN') return;
      await this.#conduct(step);
    }
  }

  async shutDown(): Promise<void> {
    for (const step of SHUT_DOWN) await this.#conduct(step);
  }

  #conduct(step: Step): Promise<void> {
    this.step = step;
    this.#conducting = true;
    this.#announce();
    return this.#changes.until(() => this.members.every(({ completed }) => completed >= step.index));
  }

  #announce(): void {
    if (this.#conducting) this.#listener.announce();
  }

  #noteFailure({ id, failure }: Heartbeat): void {
    if (!failure) return;
    const { phase, stage } = stepAt(failure.step);
    const noted: Failure = { member: id, phase, stage, message: failure.message, at: new Date().toISOString() };
    this.failures = [noted, ...this.failures].slice(0, FAILURES_KEPT);
    this.#listener.failed(noted);
  }

  #gone(last: Heartbeat): void {
    if (!last.leaving) log.warn('{} has fallen silent', last.id);
    this.#changes.check();
  }
}

function isSlow(heartbeat: Heartbeat | undefined): boolean {
  return (heartbeat?.running?.ms ?? 0) >= SLOW_HANDLER_MS;
}
