import { refusal, type ActorCall, type ActorReply } from '../../../../shared/protocol/actor-call.ts';
import { parseId } from './call-ids.ts';

// These two and the largest state fit a NATS message of 1 MiB.
const MAX_RECEIPTS = 6000;
const MAX_RESULT_BYTES = 128 * 1024;
/** How long a receipt outlives its call's deadline, as machines' clocks differ. */
const CLOCK_MARGIN_MS = 5000;

/** The name of the error for a call whose lane has moved on. */
export const SUPERSEDED = 'SupersededCall';

/** A result is null once it has made room for newer ones. */
type Outcome = [branch: string, result: Uint8Array | null];
export type LaneReceipts = [lane: string, turn: number, until: number, outcomes: Outcome[]];

/** The calls that changed an actor and might yet be sent again, with their results. */
export class Receipts {
  /** Oldest first. */
  readonly #lanes = new Map<string, LaneReceipts>();
  #count = 0;
  #resultBytes = 0;

  constructor(stored: readonly LaneReceipts[] = []) {
    for (const lane of stored) this.#insert(lane);
  }

  /** The reply to a call that must not run, or undefined. */
  replyTo({ id, type, method }: ActorCall): ActorReply | undefined {
    const { lane, turn, branch } = parseId(id);
    const [, latest = -1, , outcomes = []] = this.#lanes.get(lane) ?? [];
    if (turn < latest) return failure(SUPERSEDED, `the caller of ${type}.${method} no longer waits for it`);
    const outcome = turn === latest ? outcomes.find(([each]) => each === branch) : undefined;
    if (outcome?.[1]) return { kind: 'value', value: outcome[1] };
    if (outcome) return failure('Error', `${type}.${method} has taken effect, but its result was lost on the way`);
    if (turn > latest && latest >= 0) return undefined;
    if (this.#count >= MAX_RECEIPTS) this.#prune();
    return this.#count < MAX_RECEIPTS ? undefined : refusal(503, `The actor ${type} has too many callers.`);
  }

  add({ id, deadline }: ActorCall, result: Uint8Array): void {
    const { lane, turn, branch } = parseId(id);
    const before = this.#lanes.get(lane);
    if (before) this.#remove(before);
    const outcome: Outcome = [branch, result.length <= MAX_RESULT_BYTES ? result : null];
    const until = Math.max(deadline + CLOCK_MARGIN_MS, before?.[2] ?? 0);
    this.#insert([lane, turn, until, before?.[1] === turn ? [...before[3], outcome] : [outcome]]);
    if (this.#resultBytes > MAX_RESULT_BYTES) this.#dropOldestResults();
  }

  /** Those that are still needed. */
  list(): LaneReceipts[] {
    this.#prune();
    return [...this.#lanes.values()];
  }

  #prune(): void {
    const now = Date.now();
    for (const lane of this.#lanes.values()) if (lane[2] <= now) this.#remove(lane);
  }

  #dropOldestResults(): void {
    for (const [, , , outcomes] of this.#lanes.values()) {
      for (const outcome of outcomes) {
        if (this.#resultBytes <= MAX_RESULT_BYTES) return;
        this.#resultBytes -= outcome[1]?.length ?? 0;
        outcome[1] = null;
      }
    }
  }

  #insert(lane: LaneReceipts): void {
    this.#lanes.set(lane[0], lane);
    this.#tally(lane[3], 1);
  }

  #remove(lane: LaneReceipts): void {
    this.#lanes.delete(lane[0]);
    this.#tally(lane[3], -1);
  }

  #tally(outcomes: readonly Outcome[], sign: 1 | -1): void {
    this.#count += sign * outcomes.length;
    for (const [, result] of outcomes) this.#resultBytes += sign * (result?.length ?? 0);
  }
}

function failure(name: string, message: string): ActorReply {
  return { kind: 'error', error: { name, message, status: null, isHttpError: false } };
}
