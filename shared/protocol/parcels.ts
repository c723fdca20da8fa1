import { decode, encode, ProtocolError } from './codec.ts';

/**
 * Everything that an ingress and a worker say about a request is a parcel, and all parcels have one shape, so the
 * worker passes them between NATS and its threads without opening them.
 *
 * | Kind     | `value`                                  | `bytes`                   |
 * | -------- | ---------------------------------------- | ------------------------- |
 * | Request  | the deadline, by the worker's clock      | `encodeRequest`           |
 * | Response | 1 if chunks follow, else 0               | `encodeResponse`          |
 * | Chunk    | its offset in the body                   | a piece of the body       |
 * | End      | the body's length                        | `encodeFacts`, or nothing |
 * | Credit   | the offset up to which the peer may send |                           |
 * | Abort    | an `AbortReason`                         |                           |
 * | Fragment | its offset; `id` is the total length     | a piece of a long message |
 * | Log      | (only from a thread to its worker)       | `encodeLogEvent`          |
 * | Span     | (likewise)                               | an encoded `EndedSpan`    |
 *
 * Threads send calls to actors in the same way, and `id` numbers the attempt.
 *
 * | Kind   | `value`                                          | `bytes`                 |
 * | ------ | ------------------------------------------------ | ----------------------- |
 * | Call   | the attempt that it must not overtake, or 0      | `encodeActorCall`       |
 * | Reply  |                                                  | `encodeActorReply`      |
 * | Probe  | (answered with `moved` unless the call is there) |                         |
 * | Report | (only from an actor thread to its worker)        | an encoded `HostReport` |
 */
export type Parcel = [kind: number, id: number, value: number, bytes: Uint8Array | null, pool?: string];

export const Kind = {
  Request: 0,
  Response: 1,
  Chunk: 2,
  End: 3,
  Credit: 4,
  Abort: 5,
  Fragment: 6,
  Log: 7,
  Call: 8,
  Reply: 9,
  Probe: 10,
  Report: 11,
  Span: 12,
} as const;

export const AbortReason = {
  /** From the ingress: nobody waits for the answer any more. */
  ClientGone: 0,
  /** From either side: the pool's timeout has passed. */
  Deadline: 1,
  /** From the worker: it certainly has not started the request, and will not. */
  Refused: 2,
  /** From the worker: the request may have run, but there will be no answer, or no more of it. */
  Lost: 3,
  /** From the worker: this request ended its thread, so it must not be tried anywhere else. */
  Culprit: 4,
  /** From the worker: it has shed the request without starting it. */
  Overloaded: 5,
} as const;

/** A body up to this size travels with its head; a larger one in chunks of this size. */
export const CHUNK_BYTES = 64 * 1024;

/** Whether this is the last that a worker says about a request. */
export function isFinal([kind, , value]: Parcel): boolean {
  return kind === Kind.Response ? value === 0 : kind === Kind.End || kind === Kind.Abort;
}

const VERSION = 1;

export function encodeParcels(sender: string, parcels: Parcel[]): Uint8Array {
  return encode([VERSION, sender, parcels]);
}

export function decodeParcels(bytes: Uint8Array): { sender: string; parcels: Parcel[] } {
  const message = decode(bytes);
  if (Array.isArray(message)) {
    const [version, sender, parcels] = message as unknown[];
    if (version === VERSION && isMemberId(sender) && Array.isArray(parcels) && parcels.every(isParcel)) {
      return { sender, parcels };
    }
  }
  throw new ProtocolError(`it is not a version ${VERSION} batch of parcels`);
}

/** Ids appear in subjects, so they are kept to characters that mean nothing there. */
export function isMemberId(value: unknown): value is string {
  return typeof value === 'string' && /^[\w-]{1,64}$/.test(value);
}

function isParcel(value: unknown): value is Parcel {
  return (
    Array.isArray(value) &&
    typeof value[0] === 'number' &&
    typeof value[1] === 'number' &&
    typeof value[2] === 'number' &&
    (value[3] === null || value[3] instanceof Uint8Array) &&
    (value[4] === undefined || typeof value[4] === 'string')
  );
}
