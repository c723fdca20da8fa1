import { TextDecoder } from 'node:util';
import { HttpError } from './http-error.ts';

/** Turns bytes into text. Bytes that the character set lacks become U+FFFD. */
export type Decode = (bytes: Buffer) => string;

export const decodeUtf8: Decode = (bytes) => bytes.toString('utf8');
const decodeLatin1: Decode = (bytes) => bytes.toString('latin1');

export function decoderFor(charset: string): Decode {
  if (/^utf-?8$/i.test(charset)) return decodeUtf8;
  // TextDecoder takes these names to mean windows-1252.
  if (/^(?:iso-8859-1|latin1)$/i.test(charset)) return decodeLatin1;
  try {
    const decoder = new TextDecoder(charset);
    return (bytes) => decoder.decode(bytes);
  } catch {
    throw new HttpError(415, 'The character set of the request is not supported.');
  }
}
