import { mkdir, rename, rm, rmdir } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import type { FileNamePattern } from '../../../../shared/logging/file-name-pattern.ts';
import { compress, filesBelow, statOf } from './disk.ts';

/** logback's, for a pattern with `%i` alone. */
const DEFAULT_WINDOW = 7;
/** More steps than any period has, so a format that repeats itself cannot loop for ever. */
const MAX_STEPS_PER_PERIOD = 32;

/** 0 is no limit, as in logback. */
export interface Retention {
  maxHistory?: number | undefined;
  totalSizeCap?: number | undefined;
}

interface Archive {
  path: string;
  period: string;
  index: number;
  compressed: boolean;
}

/** The files that a rolling pattern names. All that is known of them is read from the disk, so a restart is no event. */
export class Archives {
  readonly pattern: FileNamePattern;
  readonly #folder: string;
  readonly #retention: Retention;

  constructor(pattern: FileNamePattern, start: string, retention: Retention) {
    this.pattern = pattern;
    this.#folder = resolve(start, pattern.folder);
    this.#retention = retention;
  }

  pathOf(time: number, index: number): string {
    return join(this.#folder, this.pattern.nameOf({ time, index }));
  }

  /** The latest file of the period at `time` if it can be written on, or else the next. */
  async resume(time: number): Promise<string> {
    const last = await this.#lastOf(time);
    return last && !last.compressed ? last.path : this.next(time);
  }

  /** A name that nothing has yet, in the period at `time`. */
  async next(time: number): Promise<string> {
    return this.pathOf(time, ((await this.#lastOf(time))?.index ?? -1) + 1);
  }

  /** Moves `file`, last written at `time`, among the archives. */
  async take(file: string, time: number): Promise<void> {
    const target = this.pattern.period ? await this.next(time) : await this.#shift(time);
    await move(file, target);
  }

  /** Deletes what is past the limits, and compresses the rest. It leaves `active` alone. */
  async tidy(now: number, active: string): Promise<void> {
    const others = async (): Promise<Archive[]> => (await this.#list()).filter(({ path }) => path !== active);
    const isKept = this.#history(now);
    for (const archive of await others()) {
      if (!isKept(archive)) await this.#remove(archive.path);
      else if (this.pattern.gzip && !archive.compressed) await compress(archive.path);
    }
    if (this.#retention.totalSizeCap) await this.#cap(await others(), this.#retention.totalSizeCap);
  }

  async #list(): Promise<Archive[]> {
    return (await filesBelow(this.#folder, this.pattern.depth)).flatMap((name) => {
      const slot = this.pattern.read(name.replace(/\.gz$/, ''));
      return slot ? { ...slot, path: join(this.#folder, name), compressed: name.endsWith('.gz') } : [];
    });
  }

  async #lastOf(time: number): Promise<Archive | undefined> {
    const siblings = (await this.#list()).filter(({ path, index, compressed }) => {
      return path === `${this.pathOf(time, index)}${compressed ? '.gz' : ''}`;
    });
    return siblings.sort((a, b) => a.index - b.index || Number(a.compressed) - Number(b.compressed)).at(-1);
  }

  /** Frees number 1, which is the newest where there is no date. A shift that was cut short has left a gap to fill. */
  async #shift(time: number): Promise<string> {
    const archives = await this.#list();
    let gap = 1;
    while (archives.some(({ index }) => index === gap)) gap++;
    const moving = archives.filter(({ index }) => index > 0 && index < gap).sort((a, b) => b.index - a.index);
    for (const { path, index, compressed } of moving) {
      await move(path, `${this.pathOf(time, index + 1)}${compressed ? '.gz' : ''}`);
    }
    return this.pathOf(time, 1);
  }

  #history(now: number): (archive: Archive) => boolean {
    const { period } = this.pattern;
    const { maxHistory = period ? 0 : DEFAULT_WINDOW } = this.#retention;
    if (maxHistory === 0) return () => true;
    if (!period) return ({ index }) => index <= maxHistory;
    const kept = new Set<string>();
    // Also forwards, as a clock may have been set back.
    for (const step of [-period.stepMs, period.stepMs]) {
      const seen = new Set<string>();
      for (let count = 0; seen.size <= maxHistory && count <= maxHistory * MAX_STEPS_PER_PERIOD; count++) {
        seen.add(period.of(now + count * step));
      }
      for (const name of seen) kept.add(name);
    }
    return (archive) => kept.has(archive.period);
  }

  async #cap(archives: Archive[], limit: number): Promise<void> {
    const files: { path: string; size: number; time: number; rank: number }[] = [];
    for (const { path, index } of archives) {
      const stats = await statOf(path);
      const rank = this.pattern.period ? index : -index;
      if (stats) files.push({ path, size: stats.size, time: Math.round(stats.mtimeMs), rank });
    }
    let total = 0;
    for (const { path, size } of files.sort((a, b) => b.time - a.time || b.rank - a.rank)) {
      total += size;
      if (total > limit) await this.#remove(path);
    }
  }

  async #remove(path: string): Promise<void> {
    await rm(path, { force: true });
    await rm(`${path}.gz.tmp`, { force: true });
    for (let folder = dirname(path); folder.length > this.#folder.length; folder = dirname(folder)) {
      // It fails unless the folder is empty.
      await rmdir(folder).catch(() => undefined);
    }
  }
}

async function move(from: string, to: string): Promise<void> {
  await mkdir(dirname(to), { recursive: true });
  await rename(from, to);
}
