import { suggest } from '../../../../shared/config/suggest.ts';
import { messageOf } from '../../../../shared/errors.ts';

const MAX_SHOWN_LENGTH = 60;
const WORD = /"((?:[^"\\]|\\.)*)("?)|#.*|\S+/gs;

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

/** The arguments of a line, up to its comment. Between quotes, a backslash stands for the character after it. */
export function wordsOf(text: string): string[] {
  const words: string[] = [];
  for (const [word, quoted, closing] of text.matchAll(WORD)) {
    if (word.startsWith('#')) break;
    if (closing === '') throw new Error(`the quote that opens ${show(word.slice(1))} is never closed`);
    words.push(quoted?.replace(/\\(.)/gs, '$1') ?? word);
  }
  return words;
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

export function show(text: string): string {
  return JSON.stringify(text.length > MAX_SHOWN_LENGTH ? `${text.slice(0, MAX_SHOWN_LENGTH)}…` : text);
}

/** The end of a message about an unknown word. */
export function hint(word: string, known: Iterable<string>, otherwise = ''): string {
  const guess = suggest(word, known);
  if (guess !== undefined) return `; did you mean ${guess}?`;
  return otherwise && `; ${otherwise}`;
}
