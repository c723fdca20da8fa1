import { backtracksLinearly } from './backtracking.ts';
import { literalMatcher, nativeMatcher, re2Matcher, type Matcher } from './engines.ts';
import { parse } from './parse.ts';
import { simplify } from './simplify.ts';

const MAX_LENGTH = 32_768;
const MAX_SHOWN_LENGTH = 80;

/** `matches` and `exec` both test the whole text, as Java's `Matcher.matches` does. */
export interface Regex extends Matcher {
  readonly source: string;
  /** False where the time that a match takes may grow faster than the text: warn with `slowPatternWarning`. */
  readonly linear: boolean;
  readonly groupCount: number;
}

/**
 * Compiles a pattern in Java's syntax, or throws an Error that quotes it and names the cause.
 *
 * @example
 * compileRegex('/users/(\\d+)').exec('/users/7'); // ['/users/7', '7']
 */
export function compileRegex(source: string, { ignoreCase = false }: { ignoreCase?: boolean } = {}): Regex {
  try {
    if (source.length > MAX_LENGTH) throw new Error(`it is longer than ${String(MAX_LENGTH)} characters`);
    const { tree: written, groupCount } = parse(source, ignoreCase);
    const tree = simplify(written);
    const linear = literalMatcher(tree) ?? (backtracksLinearly(tree) ? nativeMatcher(tree) : re2Matcher(tree));
    return { source, groupCount, linear: linear !== undefined, ...(linear ?? nativeMatcher(tree)) };
  } catch (cause) {
    throw new Error(`bad regular expression ${show(source)}: ${(cause as Error).message}`, { cause });
  }
}

/** What to tell the user about a pattern that is not `linear`, after its file and line. */
export function slowPatternWarning({ source }: Regex): string {
  return (
    `the regular expression ${show(source)} needs backtracking (look-around, a back-reference or the like), ` +
    "so it may not run in linear time; only the request's deadline bounds it"
  );
}

function show(source: string): string {
  const shown = source.length > MAX_SHOWN_LENGTH ? `${source.slice(0, MAX_SHOWN_LENGTH)}…` : source;
  return `"${shown.replaceAll('\n', '\\n')}"`;
}
