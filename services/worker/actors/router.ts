import { IdTable } from '../../../shared/id-table.ts';
import {
  actorName,
  decodeActorReply,
  encodeActorCall,
  refusal,
  type ActorCall,
  type ActorReply,
} from '../../../shared/protocol/actor-call.ts';
import { Kind, type Parcel } from '../../../shared/protocol/parcels.ts';
import { MAX_MESSAGE_BYTES, tooLarge } from './limits.ts';
import { Placement } from './placement.ts';

/** What one thread may have unanswered. */
export const MAX_OPEN_CALLS = 20_000;
const MAX_OPEN_BYTES = 64 * 1024 * 1024;
/** A call that so many hosts have not survived may be what kills them. */
const MAX_HOSTS_LOST = 3;
const FIRST_RETRY_MS = 2;
const LAST_RETRY_MS = 250;

interface OpenCall {
  readonly lane: Lane;
  readonly bytes: Uint8Array;
  readonly deadline: number;
  readonly resolve: (reply: ActorReply) => void;
  /** The number of the attempt that is on its way, or 0. */
  attempt: number;
  /** Whether that attempt has outlasted a tick. */
  slow: boolean;
  hostsLost: number;
}

/** This thread's unanswered calls to one actor. */
interface Lane {
  readonly actor: string;
  /** In the order in which they were made. */
  readonly calls: Set<OpenCall>;
  /** Where the attempts have gone. */
  host: string;
  attempts: number;
  lastAttempt: number;
  /** A held lane sends nothing until every attempt is back, and then starts again from its oldest call. */
  held: boolean;
  retryMs: number;
  retry: NodeJS.Timeout | undefined;
}

/**
 * Takes a thread's calls to the hosts of their actors, in order, and tries again until each is answered or late.
 * A call is never at two hosts that are known to be alive: after a planned move it waits for the old one to let go.
 */
export class Router {
  readonly #send: (host: string, parcel: Parcel) => void;
  readonly #lanes = new Map<string, Lane>();
  readonly #attempts = new IdTable<OpenCall>();
  #placement = new Placement([]);
  #waitsForHosts = false;
  #openCalls = 0;
  #openBytes = 0;

  constructor(send: (host: string, parcel: Parcel) => void) {
    this.#send = send;
  }

  call(call: ActorCall): Promise<ActorReply> {
    const actor = actorName(call.type, call.key);
    const bytes = encodeActorCall(call);
    if (bytes.length > MAX_MESSAGE_BYTES) return Promise.resolve(tooLarge('call to', call, bytes));
    if (this.#openCalls >= MAX_OPEN_CALLS || this.#openBytes >= MAX_OPEN_BYTES) {
      return Promise.resolve(refusal(503, 'Too many calls to actors are waiting.'));
    }
    return new Promise((resolve) => {
      const lane = this.#lanes.get(actor) ?? this.#openLane(actor);
      const open: OpenCall = { lane, bytes, deadline: call.deadline, resolve, attempt: 0, slow: false, hostsLost: 0 };
      this.#openCalls++;
      this.#openBytes += bytes.length;
      lane.calls.add(open);
      if (!lane.held) this.#attempt(open);
      else if (lane.calls.size === 1) this.#restart(lane);
    });
  }

  receive([, attempt, , bytes]: Parcel): void {
    const open = this.#attempts.get(attempt);
    if (!open || !bytes) return;
    const reply = decodeActorReply(bytes);
    if (reply.kind === 'moved') {
      this.#recall(open);
      open.lane.held = true;
    } else {
      this.#settle(open, reply);
      open.lane.retryMs = FIRST_RETRY_MS;
    }
    this.#review(open.lane);
  }

  place(placement: Placement): void {
    this.#placement = placement;
    for (const lane of this.#lanes.values()) {
      if (!placement.isAlive(lane.host)) this.#loseHost(lane);
      lane.held ||= placement.hostOf(lane.actor) !== lane.host;
      this.#review(lane);
    }
  }

  /** While a thread starts or stops there may be no host to wait for, so its calls fail at once if there is none. */
  waitForHosts(waits: boolean): void {
    this.#waitsForHosts = waits;
  }

  /** Ends late calls, and asks after slow ones: NATS may have lost the call or its reply. */
  tick(): void {
    const now = Date.now();
    for (const lane of this.#lanes.values()) {
      for (const open of lane.calls) {
        if (now >= open.deadline) this.#settle(open, refusal(504, 'An actor has not answered in time.'));
        else if (open.slow) this.#send(lane.host, [Kind.Probe, open.attempt, 0, null]);
        else open.slow = open.attempt !== 0;
      }
      this.#review(lane);
    }
  }

  #openLane(actor: string): Lane {
    const lane: Lane = {
      actor,
      calls: new Set(),
      host: '',
      attempts: 0,
      lastAttempt: 0,
      held: true,
      retryMs: FIRST_RETRY_MS,
      retry: undefined,
    };
    this.#lanes.set(actor, lane);
    return lane;
  }

  #attempt(open: OpenCall): void {
    const { lane } = open;
    open.attempt = this.#attempts.nextId();
    this.#attempts.set(open.attempt, open);
    this.#send(lane.host, [Kind.Call, open.attempt, lane.attempts > 0 ? lane.lastAttempt : 0, open.bytes]);
    lane.lastAttempt = open.attempt;
    lane.attempts++;
  }

  #recall(open: OpenCall): void {
    if (this.#attempts.delete(open.attempt)) open.lane.attempts--;
    open.attempt = 0;
    open.slow = false;
  }

  #settle(open: OpenCall, reply: ActorReply): void {
    this.#recall(open);
    open.lane.calls.delete(open);
    this.#openCalls--;
    this.#openBytes -= open.bytes.length;
    open.resolve(reply);
  }

  #loseHost(lane: Lane): void {
    for (const open of lane.calls) {
      if (open.attempt === 0) continue;
      if (++open.hostsLost < MAX_HOSTS_LOST) this.#recall(open);
      else this.#settle(open, refusal(503, `An actor's thread was lost ${MAX_HOSTS_LOST} times during one call.`));
    }
  }

  /** Closes a lane that is empty, and has one that is held start again once it may. */
  #review(lane: Lane): void {
    if (lane.calls.size === 0) {
      clearTimeout(lane.retry);
      this.#lanes.delete(lane.actor);
    } else if (lane.held && lane.attempts === 0 && !lane.retry) {
      lane.retry = setTimeout(() => this.#restart(lane), lane.retryMs);
      lane.retryMs = Math.min(lane.retryMs * 2, LAST_RETRY_MS);
    }
  }

  #restart(lane: Lane): void {
    const host = this.#placement.hostOf(lane.actor);
    lane.retry = undefined;
    lane.host = host ?? '';
    lane.held = host === undefined;
    for (const open of lane.calls) {
      if (!lane.held) this.#attempt(open);
      else if (!this.#waitsForHosts) this.#settle(open, refusal(503, 'No worker is running actors.'));
    }
    this.#review(lane);
  }
}
