import { RUNNING } from '../../../shared/lifecycle/phases.ts';
import { HEARTBEAT_MS, type Heartbeat } from '../../../shared/protocol/control.ts';

/** Longer than a roster waits: starting a second set of threads can hold up a small machine's heartbeats. */
const LOST_AFTER_MS = 5000;

/** What the members that serve say to a proposal. One that is still starting has no vote, and follows the outcome. */
export class Ballot {
  readonly revision: number;
  readonly #undecided = new Map<string, { silentTicks: number }>();
  readonly #objections = new Set<string>();

  constructor(revision: number, members: readonly Heartbeat[]) {
    this.revision = revision;
    for (const { id, completed } of members) {
      if (completed === RUNNING.index) this.#undecided.set(id, { silentTicks: 0 });
    }
  }

  /** One objection is enough. */
  get decided(): boolean {
    return this.#undecided.size === 0 || this.#objections.size > 0;
  }

  /** Why the proposal has not been accepted; empty if it has. */
  get objections(): string[] {
    if (this.#objections.size > 0) return [...this.#objections];
    return Array.from(this.#undecided.keys(), (id) => `${id} has not prepared the configuration in time`);
  }

  hear({ id, leaving, completed, config }: Heartbeat): void {
    const voter = this.#undecided.get(id);
    if (!voter) return;
    voter.silentTicks = 0;
    const vote = config?.proposal?.revision === this.revision ? config.proposal : undefined;
    if (leaving || completed > RUNNING.index || vote?.state === 'ready') this.#undecided.delete(id);
    else if (!config) this.#objections.add(`${id} runs a release that cannot reload`);
    else if (vote?.state === 'refused') {
      for (const line of (vote.error ?? `${id} has refused`).split('\n')) this.#objections.add(line);
    }
  }

  /** A member that dies while it prepares may have died of the proposal. */
  tick(): void {
    for (const [id, voter] of this.#undecided) {
      if (++voter.silentTicks * HEARTBEAT_MS < LOST_AFTER_MS) continue;
      this.#objections.add(`${id} fell silent while it prepared the configuration`);
    }
  }
}
