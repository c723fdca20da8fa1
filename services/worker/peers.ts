import { Condition, finishesWithin } from '../../shared/async.ts';
import { Roster } from '../../shared/cluster/roster.ts';
import { Component } from '../../shared/lifecycle/component.ts';
import { SILENCE_MS, type Heartbeat } from '../../shared/protocol/control.ts';

/** The ingresses and workers that a worker hears. No wait for them outlasts the time after which they count as dead. */
export class Peers extends Component {
  readonly #roster: Roster;
  readonly #changes = new Condition();

  constructor(onIngressGone: (id: string) => void) {
    super('peers');
    this.#roster = this.add(
      new Roster(({ id, role }) => {
        if (role === 'ingress') onIngressGone(id);
      }),
    );
  }

  hear(heartbeat: Heartbeat): void {
    if (heartbeat.role !== 'ingress' && heartbeat.role !== 'worker') return;
    this.#roster.hear(heartbeat);
    this.#changes.check();
  }

  /** Resolves when every ingress has been heard anew. */
  whenIngressesAnswer(): Promise<void> {
    const earlier = new Set(this.#roster.members);
    return this.#whenAll((member) => member.role !== 'ingress' || !earlier.has(member));
  }

  /** Resolves when the heartbeats, those of the worker `own` included, put all actors in threads of this revision. */
  whenActorsAreOn(revision: number, own: string): Promise<void> {
    return this.#whenAll(({ id, actors }) => actors?.revision === revision || (!actors && id !== own));
  }

  async #whenAll(holds: (member: Heartbeat) => boolean): Promise<void> {
    let late = false;
    const all = this.#changes.until(() => late || this.#roster.members.every(holds));
    late = !(await finishesWithin(SILENCE_MS, all));
  }
}
