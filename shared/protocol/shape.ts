// Checks for messages that are read on the way of every request, where a schema library would cost too much.

export type Check = (value: unknown) => boolean;
export type Shape<Tuple> = { [Index in keyof Tuple]: Check } & Check[];

export const text: Check = (value) => typeof value === 'string';
export const number: Check = (value) => typeof value === 'number';
export const flag: Check = (value) => typeof value === 'boolean';
export const binary: Check = (value) => value instanceof Uint8Array;
export const texts = listOf(text);
export const pairs: Check = (value) => Array.isArray(value) && value.length % 2 === 0 && value.every(text);

export function nullable(check: Check): Check {
  return (value) => value === null || check(value);
}

export function optional(check: Check): Check {
  return (value) => value === undefined || value === null || check(value);
}

export function listOf(check: Check): Check {
  return (value) => Array.isArray(value) && value.every(check);
}

export function tupleOf(...shape: Check[]): Check {
  return (value) => fits<unknown[]>(value, shape);
}

/** Other keys are ignored, so that a later release can add some. */
export function objectOf(fields: Record<string, Check>): Check {
  const checks = Object.entries(fields);
  return (value) => isObject(value) && checks.every(([key, check]) => check(value[key]));
}

export function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** Further elements are ignored, so that a later release can add some. */
export function fits<Tuple>(value: unknown, shape: Shape<Tuple>): value is Tuple {
  return Array.isArray(value) && shape.every((check, index) => check(value[index]));
}
