export const CUT = '…[cut]';

/** At most `limit` UTF-16 units, with a mark where something is missing, if the limit has room for one. */
export function clip(text: string, limit: number): string {
  if (text.length <= limit) return text;
  const mark = limit < CUT.length ? '' : CUT;
  const end = limit - mark.length;
  const splitsPair = (text.charCodeAt(end - 1) & 0xfc00) === 0xd800;
  return text.slice(0, splitsPair ? end - 1 : end) + mark;
}

/** The first of `lines` that fit both limits, and a last line that counts the rest. */
export function clipLines(lines: readonly string[], maxLines: number, maxLength: number): string[] {
  const kept: string[] = [];
  let room = maxLength;
  for (const line of lines) {
    const text = clip(line, maxLength >> 3);
    room -= text.length;
    if (room < 0 || kept.length === maxLines) return [...kept, `\t... ${lines.length - kept.length} more lines cut`];
    kept.push(text);
  }
  return kept;
}

// Line breaks, terminal escapes, and the marks that reorder text on a screen.
const UNPRINTABLE = /[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu;
const SHORT_ESCAPES: Partial<Record<string, string>> = { '\n': '\\n', '\r': '\\r', '\t': '\\t' };

/** Text that stays on its line, whoever wrote it. */
export function printable(text: string): string {
  return text.replace(
    UNPRINTABLE,
    (character) => SHORT_ESCAPES[character] ?? `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}
