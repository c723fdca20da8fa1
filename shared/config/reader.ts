import { closeSync, constants, fstatSync, openSync, readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { codeOf, messageOf } from '../errors.ts';
import { decodeText, UnreadableError } from './text.ts';

const MIB = 2 ** 20;
const MAX_FILE_BYTES = 4 * MIB;
const MAX_TOTAL_BYTES = 8 * MIB;
export const MAX_FILES = 256;

/** Reads the files that a configuration names, and keeps their text for the snapshot. */
export class RecordingReader {
  readonly texts = new Map<string, string>();
  readonly #folder: string;
  readonly #onFile: ((path: string) => void) | undefined;
  #bytes = 0;

  constructor(folder: string, onFile?: (path: string) => void) {
    this.#onFile = onFile;
    this.#folder = folder;
  }

  /** The text is kept under `written`: the name as the configuration has it, before variables are replaced. */
  record(written: string, name: string): void {
    if (this.texts.has(written)) return;
    if (this.texts.size >= MAX_FILES) throw new UnreadableError(`is one more than the ${MAX_FILES} files allowed`);
    const path = resolve(this.#folder, name);
    this.#onFile?.(path);
    const text = readText(path, MAX_FILE_BYTES);
    this.#bytes += Buffer.byteLength(text);
    if (this.#bytes > MAX_TOTAL_BYTES) {
      throw new UnreadableError(`takes the named files past ${MAX_TOTAL_BYTES / MIB} MiB in all`);
    }
    this.texts.set(written, text);
  }
}

/** Throws nothing but UnreadableError. */
export function readText(path: string, maxBytes: number): string {
  let file: number | undefined;
  try {
    // Opening a pipe would otherwise wait for its writer.
    file = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
    const stats = fstatSync(file);
    if (!stats.isFile()) throw new UnreadableError(stats.isDirectory() ? 'is a folder' : 'is not a regular file');
    if (stats.size > maxBytes) throw new UnreadableError(`is larger than ${maxBytes / MIB} MiB`);
    return decodeText(readFileSync(file));
  } catch (error) {
    if (error instanceof UnreadableError) throw error;
    const code = codeOf(error);
    if (code === 'ENOENT' || code === 'ENOTDIR') throw new UnreadableError('does not exist');
    throw new UnreadableError(`cannot be read: ${code === 'EACCES' ? 'permission denied' : messageOf(error)}`);
  } finally {
    if (file !== undefined) closeSync(file);
  }
}
