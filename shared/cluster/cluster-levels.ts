import { spreadLevels, type Levels } from '../logging/thread-levels.ts';
import { LEVEL_OVERRIDES, type LevelOverrides } from '../protocol/orders.ts';
import type { Bus } from './bus.ts';

/**
 * A member's copy of the levels that operators have changed. Coordinators repeat theirs for members that join or have
 * missed a message, and all answer a roll call with theirs, so the levels last for as long as any member does.
 */
export class ClusterLevels {
  readonly #bus: Bus;
  #latest: LevelOverrides = { edition: 0, levels: [] };

  constructor(bus: Bus) {
    this.#bus = bus;
  }

  get current(): Levels {
    return this.#latest.levels;
  }

  hear(overrides: LevelOverrides): void {
    if (overrides.edition <= this.#latest.edition) return;
    this.#latest = overrides;
    spreadLevels(overrides.levels);
  }

  change(levels: Levels): void {
    this.hear({ edition: Math.max(Date.now(), this.#latest.edition + 1), levels });
    this.repeat();
  }

  repeat(): void {
    if (this.#latest.edition > 0) this.#bus.publish(LEVEL_OVERRIDES.subject, LEVEL_OVERRIDES.encode(this.#latest));
  }
}
