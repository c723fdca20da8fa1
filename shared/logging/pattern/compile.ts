import { suggest } from '../../config/suggest.ts';

const MAX_PATTERN_LENGTH = 16_384;

/** A mistake in a user's pattern. The message names the cause; the caller knows the file and line. */
export class PatternError extends Error {
  override readonly name = 'PatternError';
}

export type Render<Subject> = (subject: Subject) => string;

/** What every parser reduces a pattern to: literal text, and functions for the rest. */
export type Part<Subject> = string | Render<Subject>;

/** The one function that prints all of `parts`. */
export function compileParts<Subject>(parts: Iterable<Part<Subject>>): Render<Subject> {
  const steps: { before: string; render: Render<Subject> }[] = [];
  let literal = '';
  for (const part of parts) {
    if (typeof part === 'string') literal += part;
    else {
      steps.push({ before: literal, render: part });
      literal = '';
    }
  }
  return (subject) => {
    let text = '';
    for (const { before, render } of steps) text += before + render(subject);
    return text + literal;
  };
}

/** The pieces of `pattern`: each match of the global expression `token` as `convert` makes it, and the text between. */
export function splitPattern<Subject>(
  pattern: string,
  token: RegExp,
  convert: (match: RegExpExecArray) => Part<Subject>,
): Part<Subject>[] {
  checkLength(pattern);
  const parts: Part<Subject>[] = [];
  let at = 0;
  for (const match of pattern.matchAll(token)) {
    parts.push(pattern.slice(at, match.index), convert(match));
    at = match.index + match[0].length;
  }
  return [...parts, pattern.slice(at)];
}

export function checkLength(pattern: string): void {
  if (pattern.length > MAX_PATTERN_LENGTH) {
    throw new PatternError(`the pattern is longer than ${MAX_PATTERN_LENGTH} characters`);
  }
}

/** A table's own entry, so that `constructor` is a word like any other. */
export function entryOf<Entry>(table: Readonly<Record<string, Entry>>, name: string): Entry | undefined {
  return Object.hasOwn(table, name) ? table[name] : undefined;
}

/** Spreads a table whose keys list synonyms, as in `{ 'm msg message': … }`. */
export function withSynonyms<Entry>(table: Readonly<Record<string, Entry>>): Record<string, Entry> {
  return Object.fromEntries(
    Object.entries(table).flatMap(([names, entry]) => names.split(' ').map((name) => [name, entry] as const)),
  );
}

/** `token` and `known` are spelt as a user writes them. */
export function unknownToken(token: string, known: Iterable<string>): PatternError {
  const meant = suggest(token, known);
  return new PatternError(`unknown token "${token}"${meant === undefined ? '' : `; did you mean "${meant}"?`}`);
}
