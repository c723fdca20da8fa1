import type { LogEvent } from '../events.ts';
import { entryOf, type Render } from '../pattern/compile.ts';
import { parseLogback, type Conversion, type LogbackNode } from '../pattern/logback-parser.ts';
import { compileLogback } from '../pattern/logback.ts';
import { printable } from '../text.ts';
import { formatLogJson } from './json.ts';
import { CALLER_WORDS, COMPOSITES, ERROR_WORDS, valueWords } from './words.ts';

export interface LayoutOptions {
  /** For a `%date` that names none. */
  timeZone?: string | undefined;
}

/**
 * Compiles a logback layout, or `json` for JSON lines. Throws a PatternError for a bad one.
 *
 * @example
 * compileLayout('%d %-5level %logger{36} - %msg%n', { timeZone: 'UTC' })(event);
 */
export function compileLayout(pattern: string, { timeZone }: LayoutOptions = {}): Render<LogEvent> {
  if (pattern === 'json') return formatLogJson;
  const nodes = parseLogback(pattern);
  // As in logback, an error is printed even where the layout forgets it.
  if (!mentions(nodes, ERROR_WORDS)) nodes.push(...parseLogback('%ex'));
  const values = valueWords(timeZone);
  return compileLogback(escapeValues(nodes, values), {
    words: { ...values, ...ERROR_WORDS },
    composites: { ...COMPOSITES, printable: (inner) => (event) => printable(inner(event)) },
  });
}

export function needsCallerData(pattern: string): boolean {
  return mentions(parseLogback(pattern), CALLER_WORDS);
}

function mentions(nodes: readonly LogbackNode[], words: Record<string, unknown>): boolean {
  return nodes.some(
    (node) => typeof node !== 'string' && (Object.hasOwn(words, node.word) || mentions(node.children ?? [], words)),
  );
}

/**
 * Only the layout may break a line. Values are escaped as late as can be, so that a `%replace` of nothing but values
 * still sees their line breaks.
 */
function escapeValues(nodes: readonly LogbackNode[], values: Record<string, unknown>): LogbackNode[] {
  const isValue = ({ word, children = [] }: Conversion): boolean =>
    word === 'replace'
      ? children.every((child) => (typeof child === 'string' ? printable(child) === child : isValue(child)))
      : entryOf(values, word) !== undefined;
  return nodes.map((node) => {
    if (typeof node === 'string') return node;
    if (!isValue(node)) return { ...node, children: node.children && escapeValues(node.children, values) };
    return { ...node, word: 'printable', options: [], children: [{ ...node, minWidth: 0, maxWidth: undefined }] };
  });
}
