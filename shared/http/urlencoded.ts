import { decodeUtf8, type Decode } from './charset.ts';
import { Form, type FormParser } from './form.ts';
import { HttpError } from './http-error.ts';

const AMPERSAND = 0x26;
const EQUALS = 0x3d;
const PERCENT = 0x25;
const PLUS = 0x2b;
const SPACE = 0x20;

/** `application/x-www-form-urlencoded`, as strict as Tomcat: a bad escape or an empty name is a 400. */
export class UrlencodedParser implements FormParser {
  readonly form = new Form();
  readonly #maxCount: number;
  readonly #decode: Decode;
  #pairStart = 0;
  #searched = 0;

  constructor(maxCount: number, decode: Decode) {
    this.#maxCount = maxCount;
    this.#decode = decode;
  }

  advance(bytes: Buffer, ended: boolean): void {
    for (;;) {
      while (bytes[this.#pairStart] === AMPERSAND) this.#pairStart++;
      if (this.#pairStart >= bytes.length) return;
      if (this.form.size >= this.#maxCount) throw new HttpError(400, 'The request has too many parameters.');

      const separator = bytes.indexOf(AMPERSAND, Math.max(this.#pairStart, this.#searched));
      this.#searched = separator < 0 ? bytes.length : separator;
      if (separator < 0 && !ended) return;
      this.#addPair(bytes.subarray(this.#pairStart, this.#searched));
      this.#pairStart = this.#searched;
    }
  }

  #addPair(pair: Buffer): void {
    const equals = pair.indexOf(EQUALS);
    if (equals === 0) throw new HttpError(400, 'A parameter has no name.');
    if (equals < 0) this.form.addField(this.#text(pair), '');
    else this.form.addField(this.#text(pair.subarray(0, equals)), this.#text(pair.subarray(equals + 1)));
  }

  #text(escaped: Buffer): string {
    return this.#decode(escaped.includes(PERCENT) || escaped.includes(PLUS) ? unescapeBytes(escaped) : escaped);
  }
}

/** A query is UTF-8 whatever the body's character set is. `queryString` is latin1, as on the wire. */
export function parseQuery(queryString: string, maxCount: number): Form {
  const parser = new UrlencodedParser(maxCount, decodeUtf8);
  // Only a valve can have put wider characters there, and it meant them as text.
  parser.advance(Buffer.from(queryString, /[\u0100-\uffff]/.test(queryString) ? 'utf8' : 'latin1'), true);
  return parser.form;
}

function unescapeBytes(escaped: Buffer): Buffer {
  const bytes = Buffer.allocUnsafe(escaped.length);
  let length = 0;
  for (let at = 0; at < escaped.length; at++) {
    const byte = escaped[at] ?? 0;
    if (byte === PERCENT) bytes[length++] = hexDigit(escaped[++at]) * 16 + hexDigit(escaped[++at]);
    else bytes[length++] = byte === PLUS ? SPACE : byte;
  }
  return bytes.subarray(0, length);
}

function hexDigit(byte = 0): number {
  const digit = parseInt(String.fromCharCode(byte), 16);
  if (Number.isNaN(digit)) throw new HttpError(400, 'A parameter has a malformed escape.');
  return digit;
}
