import { messageOf } from '../../../shared/errors.ts';

export interface Line {
  /** `file:line` */
  readonly place: string;
  readonly text: string;
}

export function linesOf(text: string, placeOf: (index: number) => string): Line[] {
  return text.split(/\r\n?|\n/).map((line, index) => ({ place: placeOf(index), text: line.trim() }));
}

export function linesOfFile(file: string, text: string): Line[] {
  return linesOf(text, (index) => `${file}:${index + 1}`);
}

/** Gathers every mistake, so that one run of `penstock check` shows them all. */
export class Report {
  readonly #mistakes: string[] = [];
  readonly #warn: (message: string) => void;

  constructor(warn: (message: string) => void) {
    this.#warn = warn;
  }

  /** What `read` throws is a mistake in `line`. */
  attempt<Result>({ place }: Line, read: () => Result): Result | undefined {
    try {
      return read();
    } catch (error) {
      this.#mistakes.push(`${place}: ${messageOf(error)}`);
      return undefined;
    }
  }

  /** For what Tomcat accepts, though it cannot be what the author meant. */
  warn({ place }: Pick<Line, 'place'>, cause: string): void {
    this.#warn(`${place}: ${cause}`);
  }

  throwIfMistaken(): void {
    if (this.#mistakes.length > 0) throw new Error(this.#mistakes.join('\n'));
  }
}
