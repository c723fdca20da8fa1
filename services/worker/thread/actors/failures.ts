import { inspect } from 'node:util';
import { toError } from '../../../../shared/errors.ts';
import { HttpError, isHttpError } from '../../../../shared/http/http-error.ts';
import type { ActorFailure, ActorReply } from '../../../../shared/protocol/actor-call.ts';
import { decodeValue, encodeValue } from './values.ts';

const MAX_TEXT_LENGTH = 16_384;
const BUILT_IN = new Map([TypeError, RangeError, SyntaxError, ReferenceError].map((kind) => [kind.name, kind]));

export function errorReply(thrown: unknown): ActorReply {
  const error = toError(thrown);
  const { name, message, stack, cause, status, code }: Error & { status?: unknown; code?: unknown } = error;
  const forClient = isHttpError(error);
  const members = {
    stack: stack && textOf(stack),
    ...((typeof code === 'string' || typeof code === 'number') && { code }),
    ...(cause instanceof Error && { cause: textOf(cause.message) }),
    ...(forClient && { headers: error.headers }),
  };
  let details: Uint8Array;
  try {
    // They end up in a JSON document, so they may be whatever JSON can make something of.
    const plain = forClient &&
      error.extensions && { extensions: JSON.parse(JSON.stringify(error.extensions)) as unknown };
    details = encodeValue({ ...members, ...plain }, 'an error');
  } catch {
    details = encodeValue({ stack: members.stack }, 'an error');
  }
  const failure = { name: textOf(name), message: textOf(message), isHttpError: forClient, details };
  return { kind: 'error', error: { ...failure, status: typeof status === 'number' ? status : null } };
}

/** An error's members can be anything, as after `Object.assign(error, responseBody)`. */
export function textOf(member: unknown): string {
  return (typeof member === 'string' ? member : inspect(member)).slice(0, MAX_TEXT_LENGTH);
}

/** What the caller's promise rejects with. */
export function errorOf({ name, message, status, isHttpError: forClient, details }: ActorFailure): Error {
  const error = forClient ? new HttpError(status ?? 500, message) : new (BUILT_IN.get(name) ?? Error)(message);
  if (error.name !== name) error.name = name;
  if (status !== null) Object.assign(error, { status });
  const { cause, ...members } = (details ? decodeValue(details) : {}) as { cause?: string };
  if (cause !== undefined) error.cause = new Error(cause);
  return Object.assign(error, members);
}
