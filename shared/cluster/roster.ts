import { Component } from '../lifecycle/component.ts';
import { HEARTBEAT_MS, SILENCE_MS, type Heartbeat } from '../protocol/control.ts';

/**
 * The members that are alive, by their heartbeats. Silence is counted in this member's own ticks and not by the
 * clock, so that a member which was itself paused does not wake to find everybody dead.
 */
export class Roster extends Component {
  readonly #members = new Map<string, { heartbeat: Heartbeat; silentTicks: number }>();
  readonly #onGone: (last: Heartbeat) => void;

  constructor(onGone: (last: Heartbeat) => void) {
    super('roster');
    this.#onGone = onGone;
    this.on('periodic', () => this.#countSilence());
  }

  get members(): Heartbeat[] {
    return Array.from(this.#members.values(), ({ heartbeat }) => heartbeat);
  }

  get(id: string): Heartbeat | undefined {
    return this.#members.get(id)?.heartbeat;
  }

  /** Whether it has missed a heartbeat. */
  isQuiet(id: string): boolean {
    return (this.#members.get(id)?.silentTicks ?? 0) > 1;
  }

  hear(heartbeat: Heartbeat): void {
    if (heartbeat.leaving) this.#remove(heartbeat);
    else this.#members.set(heartbeat.id, { heartbeat, silentTicks: 0 });
  }

  #countSilence(): void {
    for (const member of this.#members.values()) {
      if (++member.silentTicks * HEARTBEAT_MS > SILENCE_MS) this.#remove(member.heartbeat);
    }
  }

  #remove(last: Heartbeat): void {
    this.#members.delete(last.id);
    this.#onGone(last);
  }
}
