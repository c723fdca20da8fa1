import {
  decodeActorCall,
  encodeActorReply,
  MOVED,
  type ActorCall,
  type ActorReply,
} from '../../../shared/protocol/actor-call.ts';
import { Kind, type Parcel } from '../../../shared/protocol/parcels.ts';
import { MAX_MESSAGE_BYTES, tooLarge } from './limits.ts';

const UNANSWERED = Infinity;

/**
 * Lets calls in to a host. Each names the attempt that it must not overtake, and is sent back if that one was lost on
 * the way or was itself sent back: so calls stay in order, and yet none waits for the answer to the one before.
 */
export class Reception {
  readonly #run: (call: ActorCall) => Promise<ActorReply>;
  readonly #send: (caller: string, parcel: Parcel) => void;
  /** By caller, the attempts that were let in, with the tick of their answer. To forget one early costs only a retry. */
  readonly #admitted = new Map<string, Map<number, number>>();
  #ticks = 0;

  /** `run` never rejects. */
  constructor(run: (call: ActorCall) => Promise<ActorReply>, send: (caller: string, parcel: Parcel) => void) {
    this.#run = run;
    this.#send = send;
  }

  receive(caller: string, [kind, attempt, after, bytes]: Parcel): void {
    let admitted = this.#admitted.get(caller);
    if (!admitted) this.#admitted.set(caller, (admitted = new Map<number, number>()));
    if (kind === Kind.Probe) {
      if (admitted.get(attempt) !== UNANSWERED) this.#reply(caller, attempt, encodeActorReply(MOVED));
    } else if (after !== 0 && !admitted.has(after)) {
      this.#reply(caller, attempt, encodeActorReply(MOVED));
    } else if (bytes) {
      this.#admit(caller, attempt, decodeActorCall(bytes), admitted);
    }
  }

  tick(): void {
    for (const [caller, admitted] of this.#admitted) {
      for (const [attempt, answeredAt] of admitted) if (answeredAt < this.#ticks) admitted.delete(attempt);
      if (admitted.size === 0) this.#admitted.delete(caller);
    }
    this.#ticks++;
  }

  #admit(caller: string, attempt: number, call: ActorCall, admitted: Map<number, number>): void {
    admitted.set(attempt, UNANSWERED);
    void this.#run(call).then((reply) => {
      if (reply.kind === 'moved') admitted.delete(attempt);
      else admitted.set(attempt, this.#ticks);
      const bytes = encodeActorReply(reply);
      const fits = bytes.length <= MAX_MESSAGE_BYTES;
      this.#reply(caller, attempt, fits ? bytes : encodeActorReply(tooLarge('reply of', call, bytes)));
    });
  }

  #reply(caller: string, attempt: number, bytes: Uint8Array): void {
    this.#send(caller, [Kind.Reply, attempt, 0, bytes]);
  }
}
