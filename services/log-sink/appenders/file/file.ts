import { mkdir, open } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import { messageOf } from '../../../../shared/errors.ts';
import { rollingPatternOf, type FileSettings } from '../../../../shared/logging/appender-settings/file.ts';
import type { Batch } from '../../../../shared/logging/batch.ts';
import { parseFileNamePattern } from '../../../../shared/logging/file-name-pattern.ts';
import { getStdoutLogger } from '../../../../shared/logging/logger.ts';
import { linesOf, type TextFormat } from '../../formats/text-format.ts';
import type { Appender } from '../appender.ts';
import { Archives } from './archives.ts';
import { checkWritable, endsInLineBreak, statOf } from './disk.ts';

const log = getStdoutLogger('penstock.sink');

/**
 * Writes whole lines to a file, and rolls it. The file is opened anew for each write, and its size and time say whether
 * it must roll, so it may be moved, emptied or deleted from outside.
 */
export class FileAppender implements Appender {
  readonly #format: TextFormat;
  readonly #now: () => number;
  readonly #archives: Archives | undefined;
  readonly #maxSize: number;
  /** Without a `file`, lines go straight to the pattern's current name, and nothing is renamed. */
  readonly #writesInPlace: boolean;
  #path: string;
  #chosenAt: number;
  /** False while the file may end in a line that a crash or a full disk cut short. */
  #endIsKnown = false;

  constructor(settings: FileSettings, folder: string, format: TextFormat, now = Date.now) {
    const { file, rolling, timeZone } = settings;
    this.#format = format;
    this.#now = now;
    this.#archives =
      rolling && new Archives(parseFileNamePattern(rollingPatternOf(settings), timeZone), folder, rolling);
    this.#maxSize = rolling?.maxFileSize ?? Infinity;
    this.#writesInPlace = file === undefined;
    this.#path = resolve(folder, file ?? '');
    this.#chosenAt = now();
  }

  async open(): Promise<void> {
    if (this.#archives) await checkWritable(this.#archives.pathOf(this.#chosenAt, 0));
    if (this.#archives && this.#writesInPlace) this.#path = await this.#archives.resume(this.#chosenAt);
    await checkWritable(this.#path);
    await this.#tidy();
  }

  async append(batches: readonly Batch[]): Promise<void> {
    const lines = linesOf(batches, this.#format);
    while (lines.length > 0) {
      const now = this.#now();
      const size = await this.#makeRoom(now, lines[0]?.length ?? 0);
      const lead = Buffer.from(await this.#lead(size));
      const fitting = lines.splice(0, countFitting(lines, this.#maxSize - size - lead.length));
      await this.#write(Buffer.concat([lead, ...fitting]), now);
    }
  }

  close(): Promise<void> {
    return Promise.resolve();
  }

  /** Rolls the file if its period is over or `needed` bytes would not fit, and gives the size of the one to write. */
  async #makeRoom(now: number, needed: number): Promise<number> {
    const { size = 0, mtimeMs = now } = (await statOf(this.#path)) ?? {};
    const archives = this.#archives;
    if (!archives) return size;
    const { period } = archives.pattern;
    const time = this.#writesInPlace ? this.#chosenAt : Math.round(mtimeMs);
    const outdated = period?.of(time) !== period?.of(now);
    if (this.#writesInPlace && outdated) {
      this.#path = await archives.resume(now);
      this.#chosenAt = now;
      this.#endIsKnown = false;
      await this.#tidy();
      return this.#makeRoom(now, needed);
    }
    if (size === 0 || (!outdated && size + needed <= this.#maxSize)) return size;
    if (this.#writesInPlace) this.#path = await archives.next(now);
    else await archives.take(this.#path, time);
    await this.#tidy();
    return 0;
  }

  /** What must come before the next line. */
  async #lead(size: number): Promise<string> {
    if (size === 0) return this.#format.header;
    if (this.#endIsKnown) return '';
    // A file may be writable and not readable.
    return (await endsInLineBreak(this.#path, size).catch(() => true)) ? '' : '\n';
  }

  async #write(bytes: Buffer, now: number): Promise<void> {
    await mkdir(dirname(this.#path), { recursive: true });
    const handle = await open(this.#path, 'a');
    let written = 0;
    try {
      while (written < bytes.length) written += (await handle.write(bytes, written)).bytesWritten;
      this.#endIsKnown = true;
      // A write that straddles midnight must not give the file to the new day. Only its owner may set the time.
      if (this.#archives) await handle.utimes(now / 1000, now / 1000).catch(() => undefined);
    } catch (error) {
      this.#endIsKnown = false;
      // The lines come again, so on a full disk each attempt would leave a part of them.
      if (written > 0) await handle.truncate((await handle.stat()).size - written);
      throw error;
    } finally {
      await handle.close();
    }
  }

  /** Old files are no reason to keep new lines waiting, and the next roll tries again. */
  async #tidy(): Promise<void> {
    try {
      await this.#archives?.tidy(this.#now(), this.#path);
    } catch (error) {
      log.error('cannot compress or delete the old files of {}: {}', this.#path, messageOf(error));
    }
  }
}

/** At least one, as a line is never split. */
function countFitting(lines: readonly Buffer[], room: number): number {
  let used = 0;
  const count = lines.findIndex(({ length }) => (used += length) > room);
  return count < 0 ? lines.length : Math.max(1, count);
}
