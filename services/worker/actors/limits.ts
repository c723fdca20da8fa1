import { actorName, type ActorCall, type ActorReply } from '../../../shared/protocol/actor-call.ts';

/** Of an encoded call, and of an encoded reply. */
export const MAX_MESSAGE_BYTES = 1024 * 1024;
/** How many failing actors one heartbeat names. */
export const MAX_FAILING_REPORTED = 10;

export function tooLarge(
  what: 'call to' | 'reply of',
  { type, key, method }: ActorCall,
  bytes: Uint8Array,
): ActorReply {
  const message = `the ${what} ${actorName(type, key)}.${method} takes ${bytes.length} bytes, and the limit is ${MAX_MESSAGE_BYTES}`;
  return { kind: 'error', error: { name: 'RangeError', message, status: null, isHttpError: false } };
}
