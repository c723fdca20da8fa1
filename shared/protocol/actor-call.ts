import type { TraceContext } from '../telemetry/trace-context.ts';
import { decode, encode, ProtocolError } from './codec.ts';
import { binary, fits, flag, nullable, number, optional, text, texts, tupleOf, type Shape } from './shape.ts';
import { extrasOf, traceExtras, withExtras, type TraceExtras } from './trace-codec.ts';

const VERSION = 1;

export interface ActorCall {
  /** The same in every attempt, which is what gives a retry one effect. */
  readonly id: string;
  readonly type: string;
  /** Any string, so it may hold lone surrogates. */
  readonly key: string;
  readonly method: string;
  readonly args: Uint8Array;
  /** The actors that are waiting for this call, outermost first, each as `actorName` gives it. */
  readonly chain: readonly string[];
  /** Milliseconds since the epoch. The call does not start after it. */
  readonly deadline: number;
  readonly requestId: string | null;
  readonly trace: TraceContext | null;
  /** The caller's MDC: name, value, name, value, … */
  readonly context: readonly string[];
}

export interface ActorFailure {
  readonly name: string;
  readonly message: string;
  readonly status: number | null;
  /** Whether the message is meant for the client. */
  readonly isHttpError: boolean;
  /** The stack, and such members as `code`, `headers` and `extensions`, encoded as values are. */
  readonly details?: Uint8Array | undefined;
}

export type ActorReply =
  | { readonly kind: 'value'; readonly value: Uint8Array }
  | { readonly kind: 'error'; readonly error: ActorFailure }
  /** Not the owner, or unable to store. Sending the same call again is safe, and is the way to get an answer. */
  | { readonly kind: 'moved' };

/** Takes a call to its actor's owner, and tries again after `moved` until the call's deadline. */
export type ActorRoute = (call: ActorCall) => Promise<ActorReply>;

export const MOVED: ActorReply = { kind: 'moved' };

/** `cart("alice")`: well-formed text on one line, and different for every actor. */
export function actorName(type: string, key: string): string {
  return `${type}(${JSON.stringify(key)})`;
}

/** A reply that the caller sees as an HttpError. */
export function refusal(status: number, message: string): ActorReply {
  return { kind: 'error', error: { name: 'HttpError', message, status, isHttpError: true } };
}

// Later releases may append fields to these lists without a new version.
type WireCall = [
  id: string,
  type: string,
  /** As JSON, since UTF-8 has no lone surrogates. */
  key: string,
  method: string,
  args: Uint8Array,
  chain: readonly string[],
  deadline: number,
  requestId: string | null,
  trace: [traceId: string, spanId: string, sampled: boolean, extras?: TraceExtras] | null,
  context: readonly string[],
];

type WireReply =
  | [kind: 0, value: Uint8Array]
  | [kind: 1, name: string, message: string, status: number | null, isHttpError: boolean, details: Uint8Array | null]
  | [kind: 2];

const CALL_SHAPE: Shape<WireCall> = [
  text,
  text,
  text,
  text,
  binary,
  texts,
  number,
  nullable(text),
  nullable(tupleOf(text, text, flag, traceExtras)),
  texts,
];

const REPLY_SHAPES = [
  tupleOf((kind) => kind === 0, binary),
  tupleOf((kind) => kind === 1, text, text, nullable(number), flag, optional(binary)),
  tupleOf((kind) => kind === 2),
];

/** Like `encode`, it gives a view of a shared buffer. */
export function encodeActorCall(call: ActorCall): Uint8Array {
  const { id, type, key, method, args, chain, deadline, requestId, trace, context } = call;
  const span: WireCall[8] = trace && [trace.traceId, trace.spanId, trace.sampled];
  const extras = trace && extrasOf(trace);
  if (extras) span?.push(extras);
  return seal([id, type, JSON.stringify(key), method, args, chain, deadline, requestId, span, context]);
}

export function decodeActorCall(bytes: Uint8Array): ActorCall {
  const wire = open(bytes);
  if (!fits<WireCall>(wire, CALL_SHAPE)) throw new ProtocolError('malformed actor call');
  const [id, type, key, method, args, chain, deadline, requestId, span, context] = wire;
  const trace = span && withExtras({ traceId: span[0], spanId: span[1], sampled: span[2] }, span[3]);
  return { id, type, key: parseKey(key), method, args, chain, deadline, requestId, trace, context };
}

export function encodeActorReply(reply: ActorReply): Uint8Array {
  if (reply.kind === 'value') return seal([0, reply.value]);
  if (reply.kind === 'moved') return seal([2]);
  const { name, message, status, isHttpError, details = null } = reply.error;
  return seal([1, name, message, status, isHttpError, details]);
}

export function decodeActorReply(bytes: Uint8Array): ActorReply {
  const wire = open(bytes) as WireReply;
  if (!REPLY_SHAPES.some((check) => check(wire))) throw new ProtocolError('malformed actor reply');
  if (wire[0] === 0) return { kind: 'value', value: wire[1] };
  if (wire[0] === 2) return MOVED;
  const [, name, message, status, isHttpError, details] = wire;
  return { kind: 'error', error: { name, message, status, isHttpError, ...(details && { details }) } };
}

function parseKey(json: string): string {
  try {
    const key: unknown = JSON.parse(json);
    if (typeof key === 'string') return key;
  } catch {
    // Refused below, like JSON of another type.
  }
  throw new ProtocolError('malformed actor key');
}

function seal(fields: WireCall | WireReply): Uint8Array {
  return encode([VERSION, fields]);
}

function open(bytes: Uint8Array): unknown {
  const message = decode(bytes);
  if (Array.isArray(message) && message[0] === VERSION) return message[1];
  throw new ProtocolError(`an actor message is not of version ${VERSION}`);
}
