import { inspect } from 'node:util';

/** What was thrown, as an Error: JavaScript lets code throw anything. */
export function toError(thrown: unknown): Error {
  if (thrown instanceof Error) return thrown;
  return new Error(typeof thrown === 'string' ? thrown : inspect(thrown), { cause: thrown });
}

export function messageOf(thrown: unknown): string {
  return toError(thrown).message;
}

/** The `code` of a system error, such as `EADDRINUSE`. */
export function codeOf(thrown: unknown): unknown {
  return thrown instanceof Error && 'code' in thrown ? thrown.code : undefined;
}
