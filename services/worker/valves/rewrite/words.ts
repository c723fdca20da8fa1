import { suggest } from '../../../../shared/config/suggest.ts';

const MAX_SHOWN_LENGTH = 60;
const WORD = /"((?:[^"\\]|\\.)*)("?)|#.*|\S+/gs;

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

export function show(text: string): string {
  return JSON.stringify(text.length > MAX_SHOWN_LENGTH ? `${text.slice(0, MAX_SHOWN_LENGTH)}…` : text);
}

/** The end of a message about an unknown word. */
export function hint(word: string, known: Iterable<string>, otherwise = ''): string {
  const guess = suggest(word, known);
  if (guess !== undefined) return `; did you mean ${guess}?`;
  return otherwise && `; ${otherwise}`;
}
