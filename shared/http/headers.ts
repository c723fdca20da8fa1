export type HeaderValue = string | number | readonly string[];
/** An array gives one line for each item. An undefined value gives none. */
export type HeaderValues = Readonly<Record<string, HeaderValue | undefined>>;

const TOKEN = /^[\w!#$%&'*+.^`|~-]+$/;
const NOT_FIELD_TEXT = /[^\t\x20-\x7e\x80-\xff]/;
const NONE: readonly string[] = Object.freeze([]);

export function isToken(text: string): boolean {
  return TOKEN.test(text);
}

/** Whether `text` may stand in a header's value or a reason phrase. */
export function isFieldText(text: string): boolean {
  return !NOT_FIELD_TEXT.test(text);
}

/** Checks a header, and gives its lines as name, value, name, value, … */
export function headerLines(name: string, value: HeaderValue): string[] {
  if (!isToken(name)) throw new TypeError(`${JSON.stringify(name)} is not a legal header name`);
  const lines: string[] = [];
  const items: readonly unknown[] = Array.isArray(value) ? value : [value];
  for (const item of items) {
    if (typeof item !== 'string' && typeof item !== 'number') {
      throw new TypeError(`the header ${name} needs a string or a number`);
    }
    const text = String(item);
    // The value may be a secret or a client's input, so the message leaves it out.
    if (!isFieldText(text)) {
      throw new TypeError(`the header ${name} has a line break, a control character or a character beyond Latin-1`);
    }
    lines.push(name, text);
  }
  return lines;
}

export function flattenHeaders(headers: HeaderValues | undefined): readonly string[] {
  if (!headers) return NONE;
  if (Symbol.iterator in headers) throw new TypeError('headers are given as a plain object of names and values');
  return Object.entries(headers).flatMap(([name, value]) => (value === undefined ? [] : headerLines(name, value)));
}

/** Compares without regard to case; `lowerName` is in lower case already. */
export function isNamed(name: string | undefined, lowerName: string): boolean {
  return name?.length === lowerName.length && name.toLowerCase() === lowerName;
}

/** A header's value among name, value, name, value, …, with repeats joined. */
export function findHeader(lines: readonly string[], lowerName: string): string | undefined {
  let found: string | undefined;
  for (let at = 0; at < lines.length; at += 2) {
    if (isNamed(lines[at], lowerName)) found = join(lowerName, found, lines[at + 1] ?? '');
  }
  return found;
}

/** Lower-case names, with repeats joined. */
export function collectHeaders(lines: readonly string[]): Record<string, string> {
  const headers = dictionary<string>();
  for (let at = 0; at < lines.length; at += 2) {
    const name = (lines[at] ?? '').toLowerCase();
    headers[name] = join(name, headers[name], lines[at + 1] ?? '');
  }
  return headers;
}

/** An object without a prototype, in which names that a client chose (`__proto__`, `constructor`) mean nothing. */
export function dictionary<Value>(): Record<string, Value> {
  return Object.create(null) as Record<string, Value>;
}

function join(lowerName: string, earlier: string | undefined, value: string): string {
  if (earlier === undefined) return value;
  return `${earlier}${lowerName === 'cookie' ? '; ' : ', '}${value}`;
}
