/** The last millisecond that a Date can hold. */
const END_OF_TIME = 8.64e15;

export function isList(value: unknown): value is unknown[] {
  return Array.isArray(value);
}

export function isText(value: unknown): value is string {
  return typeof value === 'string';
}

export function isTextOrNull(value: unknown): value is string | null {
  return value === null || typeof value === 'string';
}

export function isTexts(value: unknown): value is string[] {
  return isList(value) && value.every(isText);
}

export function isCount(value: unknown): value is number {
  return typeof value === 'number' && Number.isSafeInteger(value) && value >= 0;
}

export function isTime(value: unknown): value is number {
  return isCount(value) && value <= END_OF_TIME;
}
