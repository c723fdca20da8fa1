import { randomBytes } from 'node:crypto';
import { Bus, type BusOptions } from '../../../shared/cluster/bus.ts';
import { Courier } from '../../../shared/cluster/courier.ts';
import { Roster } from '../../../shared/cluster/roster.ts';
import { Component } from '../../../shared/lifecycle/component.ts';
import { RUNNING, stepOf, type Step } from '../../../shared/lifecycle/phases.ts';
import type { ActorRoute } from '../../../shared/protocol/actor-call.ts';
import { HEARTBEAT_MS, HEARTBEATS, ROLL_CALLS, type Heartbeat } from '../../../shared/protocol/control.ts';
import { Kind, type Parcel } from '../../../shared/protocol/parcels.ts';
import { Placement } from './placement.ts';
import type { Residence } from './residence.ts';
import { Router } from './router.ts';

const FIRST_SHUTDOWN_STEP = stepOf('before', 'SHUTDOWN');
const LAST_STEP = stepOf('after', 'SHUTDOWN');

/**
 * A thread's own connection to the cluster's actors. It hears the workers' heartbeats for itself, and exchanges calls
 * with other threads directly, so no worker's main thread is on a call's way.
 */
export class ActorLink extends Component {
  /** A replacement thread has another, so callers know that what they sent to its predecessor is lost. */
  readonly address = `thread-${randomBytes(6).toString('hex')}`;
  readonly bus: Bus;
  readonly #courier: Courier;
  readonly #workers = this.add(new Roster(() => this.#place()));
  readonly #router = new Router((host, parcel) => this.send(host, parcel));
  #placement = new Placement([]);
  #placedHosts = '[]';
  #residence: Residence | undefined;
  #ticker: NodeJS.Timeout | undefined;

  constructor(threadName: string, nats: BusOptions) {
    super('actor link', { singleUse: true });
    this.bus = this.add(new Bus(threadName, nats));
    this.#courier = this.add(new Courier(this.bus, this.address, (sender, parcel) => this.#receive(sender, parcel)));
  }

  readonly route: ActorRoute = (call) => this.#router.call(call);

  /** Makes this an actor thread. */
  house(residence: Residence): void {
    this.#residence = residence;
  }

  owns(actor: string): boolean {
    return this.#placement.hostOf(actor) === this.address;
  }

  send(to: string, parcel: Parcel): void {
    this.#courier.send(to, parcel);
  }

  /** Actors run only between the application's last handler of RUN and its first of SHUTDOWN. */
  async runStep(step: Step, runHandlers: () => Promise<void>): Promise<void> {
    if (step === FIRST_SHUTDOWN_STEP) {
      this.#router.waitForHosts(false);
      await this.#residence?.close();
    }
    try {
      await runHandlers();
    } finally {
      if (step === LAST_STEP) await this.stop();
    }
    if (step !== RUNNING) return;
    this.#router.waitForHosts(true);
    this.#residence?.open();
  }

  protected override onStart(): void {
    this.bus.subscribe(HEARTBEATS.subject, (bytes) => this.#hear(HEARTBEATS.decode(bytes)));
    this.bus.publish(ROLL_CALLS.subject, ROLL_CALLS.encode({ from: this.address }));
    this.#ticker = setInterval(() => {
      // Without NATS everybody seems silent, and no actor should move for that.
      if (this.bus.connected) this.#workers.tick();
      this.#router.tick();
      this.#residence?.tick();
    }, HEARTBEAT_MS);
  }

  protected override onStop(): void {
    clearInterval(this.#ticker);
  }

  #receive(sender: string, parcel: Parcel): void {
    if (parcel[0] === Kind.Reply) this.#router.receive(parcel);
    else this.#residence?.receive(sender, parcel);
  }

  #hear(heartbeat: Heartbeat): void {
    if (!heartbeat.actors) return;
    this.#workers.hear(heartbeat);
    this.#place();
  }

  #place(): void {
    const hosts = this.#workers.members.flatMap(({ actors }) => actors?.hosts ?? []);
    const described = JSON.stringify(hosts);
    if (described === this.#placedHosts) return;
    this.#placedHosts = described;
    this.#placement = new Placement(hosts);
    this.#router.place(this.#placement);
    this.#residence?.rebalance();
  }
}
