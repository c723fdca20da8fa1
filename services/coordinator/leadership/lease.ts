import { oneAtATime } from '../../../shared/async.ts';
import type { Bus } from '../../../shared/cluster/bus.ts';
import { messageOf } from '../../../shared/errors.ts';
import { Component } from '../../../shared/lifecycle/component.ts';
import { getLogger } from '../../../shared/logging/logger.ts';
import { ProtocolError } from '../../../shared/protocol/codec.ts';
import { isGone } from './hotline.ts';
import { BLANK_LEDGER, readLedger, writeLedger, type Ledger } from './ledger.ts';

const log = getLogger('penstock.coordinator');

/** A standby takes a lease that it has seen unrenewed for this long. Each counts on its own monotonic clock. */
export const LEASE_MS = 3000;
/** The leader stops acting sooner, counting from before it sent the renewal. */
const ACTS_FOR_MS = 2500;

export interface Candidate {
  readonly id: string;
  url(): string;
  /** What each renewal is to record. */
  progress(): Partial<Ledger>;
  /** `deposed` is aborted when the term ends. */
  elected(deposed: AbortSignal): void;
  /** After each look at the ledger, and each renewal. */
  changed(): void;
  failed(cause: Error): void;
}

/** One coordinator's claim to lead. At each tick the leader renews it, and a standby looks whether it is free. */
export class Lease extends Component {
  /** As last read or written. */
  ledger = BLANK_LEDGER;
  /** The revision at which this coordinator took the lease. */
  term = 0;
  /** Whether it has seen another coordinator at work. */
  stoodBy = false;
  readonly #bus: Bus;
  readonly #candidate: Candidate;
  readonly #inTurn = oneAtATime();
  #tenure: AbortController | undefined;
  #revision = -1;
  #unchangedSince = 0;
  #renewed = { at: -Infinity, epoch: -1 };
  #busy = false;
  #troubled = false;

  constructor(bus: Bus, candidate: Candidate) {
    super('lease');
    this.#bus = bus;
    this.#candidate = candidate;
    this.on('periodic', () => void this.contend());
  }

  /** Whether it was the leader when it last looked. */
  get held(): boolean {
    return this.#tenure !== undefined;
  }

  /** Whether it may act now. After a pause or a reconnection it may not, until a renewal has succeeded. */
  get valid(): boolean {
    const { at, epoch } = this.#renewed;
    return this.held && this.#bus.connected && epoch === this.#bus.epoch && performance.now() - at < ACTS_FOR_MS;
  }

  async contend(): Promise<void> {
    if (this.#busy || !this.#bus.connected) return;
    this.#busy = true;
    try {
      await this.#inTurn(() => (this.held ? this.#write(this.#candidate.progress()) : this.#bid()));
      this.#troubled = false;
    } catch (cause) {
      if (cause instanceof ProtocolError) this.#candidate.failed(cause);
      else if (!this.#troubled && this.held) log.warn('cannot renew the lease: {}', messageOf(cause));
      else if (!this.#troubled) log.debug('has not got the lease: {}', messageOf(cause));
      this.#troubled = true;
    } finally {
      this.#busy = false;
      this.#candidate.changed();
    }
  }

  /** Changes the ledger, provided that nobody else has led since the term of `deposed` began. */
  record(change: Partial<Ledger>, deposed: AbortSignal): Promise<void> {
    return this.#inTurn(() => {
      deposed.throwIfAborted();
      return this.#write(change);
    });
  }

  /** Nothing is written: a standby sees at its next tick that the connection is gone. */
  protected override onStop(): void {
    this.#resign();
  }

  async #bid(): Promise<void> {
    const { id } = this.#candidate;
    await this.#read();
    const { leader } = this.ledger;
    const expired = performance.now() - this.#unchangedSince >= LEASE_MS;
    if (leader && leader.id !== id && !expired && !(await isGone(this.#bus, leader.id))) return;
    await this.#write({ leader: { id, url: this.#candidate.url() } });
    if (!this.available) return;
    this.term = this.#revision;
    this.#tenure = new AbortController();
    if (this.stoodBy) log.info('{} takes the lead', id);
    this.#candidate.elected(this.#tenure.signal);
  }

  async #write(change: Partial<Ledger>): Promise<void> {
    const renewed = { at: performance.now(), epoch: this.#bus.epoch };
    const ledger = { ...this.ledger, ...change };
    try {
      this.#revision = await writeLedger(this.#bus, ledger, this.#revision);
    } catch (error) {
      // Another has taken over, or this write or an earlier one was stored and only its answer lost.
      await this.#read();
      throw error;
    }
    this.ledger = ledger;
    this.#renewed = renewed;
  }

  async #read(): Promise<void> {
    const { ledger, revision } = await readLedger(this.#bus);
    const isOurs = ledger.leader?.id === this.#candidate.id;
    if (revision !== this.#revision) {
      this.stoodBy ||= this.#revision >= 0 && ledger.leader !== null && !isOurs;
      this.#unchangedSince = performance.now();
    }
    this.ledger = ledger;
    this.#revision = revision;
    if (isOurs || !this.held) return;
    log.warn('{} has lost the lease{}', this.#candidate.id, ledger.leader ? ` to ${ledger.leader.id}` : '');
    this.#resign();
  }

  #resign(): void {
    this.#tenure?.abort(new Error('this coordinator no longer leads'));
    this.#tenure = undefined;
  }
}
