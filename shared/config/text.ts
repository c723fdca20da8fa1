import { isUtf8 } from 'node:buffer';

/** A file that cannot be taken as text. The message goes on from the file's name. */
export class UnreadableError extends Error {
  override readonly name = 'UnreadableError';
  readonly line: number | undefined;

  constructor(message: string, line?: number) {
    super(message);
    this.line = line;
  }
}

const LINE_END = /\r\n?|\n/;
const SNIFFED_BYTES = 512;

/** Text as editors save it, in UTF-8 or UTF-16, with `\n` for every line end and no stray spaces around lines. */
export function decodeText(bytes: Uint8Array): string {
  const encoding = encodingOf(bytes);
  let text: string;
  try {
    text = new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    const name = encoding.toUpperCase().replace(/[LB]E$/, '');
    throw new UnreadableError(`is not valid ${name}; save it as UTF-8`, lineOfFault(bytes, encoding));
  }
  const lines = text.split(LINE_END);
  const binary = lines.findIndex((line) => line.includes('\0'));
  if (binary >= 0) throw new UnreadableError('is not text in UTF-8 or UTF-16; save it as UTF-8', binary + 1);
  return lines.map(tidy).join('\n');
}

/** Joining files leaves a byte-order mark in the middle, and copying from a web page indents with no-break spaces. */
function tidy(line: string): string {
  return line
    .replace(/^\uFEFF+/, '')
    .replace(/^[ \u00A0]+/, (indent) => ' '.repeat(indent.length))
    .trimEnd();
}

function encodingOf(bytes: Uint8Array): string {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return 'utf-16le';
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return 'utf-16be';
  // Without a mark, UTF-16 shows by the zero that stands beside each ASCII character.
  const start = bytes.subarray(0, SNIFFED_BYTES);
  const zerosAt = (parity: number): number => start.filter((byte, at) => byte === 0 && at % 2 === parity).length;
  const [even, odd] = [zerosAt(0), zerosAt(1)];
  if (Math.max(even, odd) * 8 <= start.length) return (!isUtf8(bytes) && declaredEncoding(start)) || 'utf-8';
  return odd > even ? 'utf-16le' : 'utf-16be';
}

/** The code page that an XML file names, if it is one that can be decoded. */
function declaredEncoding(start: Uint8Array): string | undefined {
  const label = /^\s*<\?xml[^>]*encoding=["']([\w-]+)/.exec(Buffer.from(start).toString('latin1'))?.[1];
  try {
    return label && !/^utf/i.test(label) ? new TextDecoder(label).encoding : undefined;
  } catch {
    return undefined;
  }
}

function lineOfFault(bytes: Uint8Array, encoding: string): number {
  const text = new TextDecoder(encoding).decode(bytes);
  return text.slice(0, text.indexOf('\uFFFD')).split(LINE_END).length;
}
