import { existsSync, realpathSync } from 'node:fs';
import { dirname, isAbsolute, join } from 'node:path';
import { ConfigError } from './problems.ts';
import { readText } from './reader.ts';
import { UnreadableError } from './text.ts';
import type { Place } from './tree.ts';
import { expand, type Environment } from './variables.ts';

export const MAX_CONFIG_BYTES = 2 ** 20;
const MAX_INCLUDE_DEPTH = 8;
/** Each reading counts, so that files which include one another twice over cannot multiply. */
const MAX_READINGS = 64;

/** The files that a configuration is put together from, and what has been found wrong with them. */
export class Sources {
  readonly problems: string[] = [];
  readonly warnings: string[] = [];
  readonly env: Environment;
  readonly #main: string;
  readonly #open: string[];
  readonly #onFile: ((path: string) => void) | undefined;
  #readings = 0;

  constructor(main: string, env: Environment, onFile?: (path: string) => void) {
    this.#onFile = onFile;
    this.#main = main;
    this.#open = existsSync(main) ? [realpathSync(main)] : [];
    this.env = env;
  }

  report(place: Place, cause: string): void {
    this.problems.push(this.#located(place, cause));
  }

  warn(place: Place, cause: string): void {
    this.warnings.push(this.#located(place, cause));
  }

  /** The first of the names that exists, starting at the folder of `from`. */
  find(names: readonly string[], from?: string): string | undefined {
    return names.map((name) => this.#pathOf(name, from)).find((path) => path !== undefined && existsSync(path));
  }

  reportMissing(place: Place, names: readonly string[]): void {
    const quoted = names.map((name) => `"${name}"`).join(', ');
    if (names.length > 1) this.report(place, `none of the files ${quoted} exists`);
    else if (this.#pathOf(names[0] ?? '')) this.report(place, `the file ${quoted} does not exist`);
    else this.report(place, `a variable in the file name ${quoted} is not set`);
  }

  /** Hands the text of the file named at `place` to `use`, which may read further files. */
  read<Result>(file: string, place: Place, use: (text: string) => Result): Result | undefined {
    const depth = this.#open.length;
    try {
      const text = readText(file, MAX_CONFIG_BYTES);
      this.#enter(realpathSync(file));
      return use(text);
    } catch (error) {
      if (error instanceof ConfigError) this.problems.push(...error.problems);
      else if (!(error instanceof UnreadableError)) throw error;
      else if (error.line) this.problems.push(`${file}:${error.line}: the file ${error.message}`);
      else this.report(place, `the file "${file}" ${error.message}`);
      return undefined;
    } finally {
      this.#open.length = depth;
    }
  }

  /** The path that a name means, starting at the folder of `from`. Undefined where a variable in it is not set. */
  #pathOf(written: string, from = this.#main): string | undefined {
    const { text, unset, fault } = expand(written.trim(), this.env);
    if (fault || unset.length > 0) return undefined;
    const path = isAbsolute(text) ? text : join(dirname(from), text);
    this.#onFile?.(path);
    return path;
  }

  #enter(path: string): void {
    if (this.#open.includes(path)) throw new UnreadableError('includes itself, directly or through others');
    if (this.#open.length > MAX_INCLUDE_DEPTH) {
      throw new UnreadableError(`is included more than ${MAX_INCLUDE_DEPTH} deep`);
    }
    if (++this.#readings > MAX_READINGS) throw new UnreadableError(`is past the ${MAX_READINGS} includes allowed`);
    this.#open.push(path);
  }

  #located({ file = this.#main, line }: Place, cause: string): string {
    return `${file}:${line}: ${cause.replace(/\s*\n\s*/g, ' ')}`;
  }
}
