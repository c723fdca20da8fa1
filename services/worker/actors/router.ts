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
  readonly queue: Queue;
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
interface Queue {
  readonly actor: string;
  /** In the order in which they were made. */
  readonly calls: Set<OpenCall>;
  /** Where the attempts have gone. */
  host: string;
  attempts: number;
  lastAttempt: number;
  /** A held queue sends nothing until every attempt is back, and then starts again from its oldest call. */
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
  readonly #queues = new Map<string, Queue>();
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
      const queue = this.#queues.get(actor) ?? this.#openQueue(actor);
      const open: OpenCall = { queue, bytes, deadline: call.deadline, resolve, attempt: 0, slow: false, hostsLost: 0 };
      this.#openCalls++;
      this.#openBytes += bytes.length;
      queue.calls.add(open);
      if (!queue.held) this.#attempt(open);
      else if (queue.calls.size === 1) this.#restart(queue);
    });
  }

  receive([, attempt, , bytes]: Parcel): void {
    const open = this.#attempts.get(attempt);
    if (!open || !bytes) return;
    const reply = decodeActorReply(bytes);
    if (reply.kind === 'moved') {
      this.#recall(open);
      open.queue.held = true;
    } else {
      this.#settle(open, reply);
      open.queue.retryMs = FIRST_RETRY_MS;
    }
    this.#review(open.queue);
  }

  place(placement: Placement): void {
    this.#placement = placement;
    for (const queue of this.#queues.values()) {
      if (!placement.isAlive(queue.host)) this.#loseHost(queue);
      queue.held ||= placement.hostOf(queue.actor) !== queue.host;
      this.#review(queue);
    }
  }

  /** While a thread starts or stops there may be no host to wait for, so its calls fail at once if there is none. */
  waitForHosts(waits: boolean): void {
    this.#waitsForHosts = waits;
  }

  /** Ends late calls, and asks after slow ones: NATS may have lost the call or its reply. */
  tick(): void {
    const now = Date.now();
    for (const queue of this.#queues.values()) {
      for (const open of queue.calls) {
        if (now >= open.deadline) this.#settle(open, refusal(504, 'An actor has not answered in time.'));
        else if (open.slow) this.#send(queue.host, [Kind.Probe, open.attempt, 0, null]);
        else open.slow = open.attempt !== 0;
      }
      this.#review(queue);
    }
  }

  #openQueue(actor: string): Queue {
    const queue: Queue = {
      actor,
      calls: new Set(),
      host: '',
      attempts: 0,
      lastAttempt: 0,
      held: true,
      retryMs: FIRST_RETRY_MS,
      retry: undefined,
    };
    this.#queues.set(actor, queue);
    return queue;
  }

  #attempt(open: OpenCall): void {
    const { queue } = open;
    open.attempt = this.#attempts.nextId();
    this.#attempts.set(open.attempt, open);
    this.#send(queue.host, [Kind.Call, open.attempt, queue.attempts > 0 ? queue.lastAttempt : 0, open.bytes]);
    queue.lastAttempt = open.attempt;
    queue.attempts++;
  }

  #recall(open: OpenCall): void {
    if (this.#attempts.delete(open.attempt)) open.queue.attempts--;
    open.attempt = 0;
    open.slow = false;
  }

  #settle(open: OpenCall, reply: ActorReply): void {
    this.#recall(open);
    open.queue.calls.delete(open);
    this.#openCalls--;
    this.#openBytes -= open.bytes.length;
    open.resolve(reply);
  }

  #loseHost(queue: Queue): void {
    for (const open of queue.calls) {
      if (open.attempt === 0) continue;
      if (++open.hostsLost < MAX_HOSTS_LOST) this.#recall(open);
      else this.#settle(open, refusal(503, `An actor's thread was lost ${MAX_HOSTS_LOST} times during one call.`));
    }
  }

  /** Closes a queue that is empty, and has one that is held start again once it may. */
  #review(queue: Queue): void {
    if (queue.calls.size === 0) {
      clearTimeout(queue.retry);
      this.#queues.delete(queue.actor);
    } else if (queue.held && queue.attempts === 0 && !queue.retry) {
      queue.retry = setTimeout(() => this.#restart(queue), queue.retryMs);
      queue.retryMs = Math.min(queue.retryMs * 2, LAST_RETRY_MS);
    }
  }

  #restart(queue: Queue): void {
    const host = this.#placement.hostOf(queue.actor);
    queue.retry = undefined;
    queue.host = host ?? '';
    queue.held = host === undefined;
    for (const open of queue.calls) {
      if (!queue.held) this.#attempt(open);
      else if (!this.#waitsForHosts) this.#settle(open, refusal(503, 'No worker is running actors.'));
    }
    this.#review(queue);
  }
}
