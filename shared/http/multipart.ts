import { decoderFor, type Decode } from './charset.ts';
import { Form, type FormParser } from './form.ts';
import { HttpError } from './http-error.ts';
import { parseParameterised } from './media-type.ts';

export interface MultipartLimits {
  maxParts: number;
  /** Bytes, with the line ends and the empty line, as Tomcat counts. */
  maxHeaderSize: number;
}

// RFC 2046 allows 70 characters, and some clients take more.
const MAX_BOUNDARY_LENGTH = 256;
const LINE_END = '\r\n';
const HEADER_END = Buffer.from('\r\n\r\n');

/** `multipart/form-data` (RFC 7578). A file's content is a view of the body, not a copy. */
export class MultipartParser implements FormParser {
  readonly form = new Form();
  readonly #delimiter: Buffer;
  readonly #limits: MultipartLimits;
  readonly #decode: Decode;
  #expecting: 'opening' | 'content' | 'delimiter end' | 'header' | 'nothing' = 'opening';
  /** Where the piece that is expected starts. */
  #start = 0;
  /** Where the search for that piece's end goes on, so that no byte is searched again for each chunk. */
  #searchFrom = 0;
  #partCount = 0;
  /** Null in the preamble. */
  #header: string | null = null;

  constructor(boundary: string | undefined, limits: MultipartLimits, decode: Decode) {
    if (!boundary || boundary.length > MAX_BOUNDARY_LENGTH) throw malformed('its boundary is missing or too long');
    this.#delimiter = Buffer.from(`${LINE_END}--${boundary}`, 'latin1');
    this.#limits = limits;
    this.#decode = decode;
  }

  advance(bytes: Buffer, ended: boolean): void {
    while (this.#step(bytes));
    if (ended && bytes.length > 0 && this.#expecting !== 'nothing') throw malformed('it has no closing boundary');
  }

  /** Whether there were bytes enough to take a step. */
  #step(bytes: Buffer): boolean {
    switch (this.#expecting) {
      case 'opening':
        return this.#readOpening(bytes);
      case 'content':
        return this.#readContent(bytes);
      case 'delimiter end':
        return this.#readDelimiterEnd(bytes);
      case 'header':
        return this.#readHeader(bytes);
      case 'nothing':
        return false;
    }
  }

  // Without a preamble, the first delimiter has no line end before it.
  #readOpening(bytes: Buffer): boolean {
    const opening = this.#delimiter.subarray(LINE_END.length);
    if (bytes.length < opening.length) return false;
    if (opening.equals(bytes.subarray(0, opening.length))) return this.#expect('delimiter end', opening.length);
    return this.#expect('content', 0);
  }

  #readContent(bytes: Buffer): boolean {
    const end = this.#find(bytes, this.#delimiter);
    if (end < 0) return false;
    if (this.#header !== null) this.#addPart(this.#header, bytes.subarray(this.#start + LINE_END.length, end));
    return this.#expect('delimiter end', end + this.#delimiter.length);
  }

  #readDelimiterEnd(bytes: Buffer): boolean {
    while (bytes[this.#start] === 0x20 || bytes[this.#start] === 0x09) this.#start++;
    const ending = bytes.toString('latin1', this.#start, this.#start + 2);
    if (ending.length < 2) return false;
    if (ending === '--') return this.#expect('nothing', bytes.length);
    if (ending !== LINE_END) throw malformed('a boundary is followed by other text');
    if (++this.#partCount > this.#limits.maxParts) throw new HttpError(413, 'The request has too many parts.');
    // From this line end on, so that a part without headers shows the empty line too.
    return this.#expect('header', this.#start);
  }

  #readHeader(bytes: Buffer): boolean {
    const start = this.#start + LINE_END.length;
    const end = this.#find(bytes, HEADER_END);
    const size = (end < 0 ? bytes.length : end + HEADER_END.length) - start;
    if (size > this.#limits.maxHeaderSize) {
      throw new HttpError(413, `The header of a part is larger than ${this.#limits.maxHeaderSize} bytes.`);
    }
    if (end < 0) return false;
    this.#header = this.#decode(bytes.subarray(start, end));
    // From the empty line on, which in a part without content is also the next delimiter's line end.
    return this.#expect('content', end + LINE_END.length);
  }

  #addPart(header: string, content: Buffer): void {
    const { value, parameters } = parseParameterised(headerValue(header, 'content-disposition') ?? '');
    const field = parameters.get('name');
    if (value !== 'form-data' || !field) return;

    const mime = headerValue(header, 'content-type');
    const name = decodeExtended(parameters.get('filename*')) ?? parameters.get('filename');
    if (name !== undefined) {
      this.form.addFile(field, { name, mime: mime ?? 'application/octet-stream', content });
      return;
    }
    const charset = mime && parseParameterised(mime).parameters.get('charset');
    this.form.addField(field, (charset ? decoderFor(charset) : this.#decode)(content));
  }

  #find(bytes: Buffer, needle: Buffer): number {
    const at = bytes.indexOf(needle, this.#searchFrom);
    if (at < 0) this.#searchFrom = Math.max(this.#searchFrom, bytes.length - needle.length + 1);
    return at;
  }

  #expect(piece: 'content' | 'delimiter end' | 'header' | 'nothing', start: number): true {
    this.#expecting = piece;
    this.#start = this.#searchFrom = start;
    return true;
  }
}

function headerValue(header: string, lowerName: string): string | undefined {
  const lines = header.replace(/\r\n[ \t]/g, ' ').split(LINE_END);
  const line = lines.find((candidate) => candidate.toLowerCase().startsWith(`${lowerName}:`));
  return line?.slice(lowerName.length + 1).trim();
}

/** RFC 8187: `charset'language'escaped`. Undefined where it is malformed, so that the plain parameter counts. */
function decodeExtended(text: string | undefined): string | undefined {
  const [, charset, escaped] = /^(utf-8|iso-8859-1)'[^']*'(.*)$/i.exec(text ?? '') ?? [];
  if (charset === undefined || escaped === undefined) return undefined;
  const bytes = escaped.replace(/%([\da-f]{2})/gi, (_, hex: string) => String.fromCharCode(parseInt(hex, 16)));
  return decoderFor(charset)(Buffer.from(bytes, 'latin1'));
}

function malformed(reason: string): HttpError {
  return new HttpError(400, `The multipart body is malformed: ${reason}.`);
}
