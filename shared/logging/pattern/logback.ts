import { compileParts, entryOf, PatternError, unknownToken, type Part, type Render } from './compile.ts';
import type { Conversion, LogbackNode } from './logback-parser.ts';
import { compileReplace } from './replace.ts';

export type Word<Subject> = (options: readonly string[]) => Part<Subject>;
export type Composite<Subject> = (inner: Render<Subject>, options: readonly string[]) => Render<Subject>;

/** What a kind of event adds to `%n`, `%(…)`, `%replace(…)` and the colours, which every pattern has. */
export interface Vocabulary<Subject> {
  words: Readonly<Record<string, Word<Subject>>>;
  composites?: Readonly<Record<string, Composite<Subject>>>;
}

// prettier-ignore
const COLOURS = {
  black: '30', red: '31', green: '32', yellow: '33', blue: '34', magenta: '35', cyan: '36', white: '37', gray: '1;30',
  boldRed: '1;31', boldGreen: '1;32', boldYellow: '1;33', boldBlue: '1;34', boldMagenta: '1;35', boldCyan: '1;36',
  boldWhite: '1;37',
};

/**
 * @example
 * compileLogback(parseLogback('[%-5level]%n'), { words: { level: () => (event) => event.level } });
 */
export function compileLogback<Subject>(nodes: readonly LogbackNode[], own: Vocabulary<Subject>): Render<Subject> {
  const words: Record<string, Word<Subject>> = { n: () => '\n', ...own.words };
  const composites = { ...commonComposites<Subject>(), ...own.composites };

  function compileAll(list: readonly LogbackNode[]): Render<Subject> {
    return compileParts(list.map((node) => (typeof node === 'string' ? node : fitted(convert(node), node))));
  }

  function convert({ word, options, children }: Conversion): Part<Subject> {
    const [simple, composite] = [entryOf(words, word), entryOf(composites, word)];
    if (children && composite) return composite(compileAll(children), options);
    if (!children && simple) return simple(options);
    if (simple) throw new PatternError(`"%${word}" takes no group; write "\\(" for a parenthesis after it`);
    if (composite) throw new PatternError(`"%${word}" needs a group, as in "%${word}(…)"`);
    const known = Object.keys({ ...words, ...composites }).filter((name) => name !== '');
    throw unknownToken(
      `%${word}`,
      known.map((name) => `%${name}`),
    );
  }

  return compileAll(nodes);
}

/** `code` is an ANSI colour, such as `1;31`. */
export function coloured(code: string, text: string): string {
  return `\u001b[${code}m${text}\u001b[0;39m`;
}

function commonComposites<Subject>(): Record<string, Composite<Subject>> {
  const composites: Record<string, Composite<Subject>> = {
    '': (inner) => inner,
    replace(inner, [source, template]) {
      if (source === undefined || template === undefined) {
        throw new PatternError(`"%replace" needs two options, as in "%replace(…){'\\d+', 'N'}"`);
      }
      const replace = compileReplace(source, template);
      return (subject) => replace(inner(subject));
    },
  };
  for (const [name, code] of Object.entries(COLOURS)) {
    composites[name] = (inner) => (subject) => coloured(code, inner(subject));
  }
  return composites;
}

function fitted<Subject>(part: Part<Subject>, { minWidth, maxWidth }: Conversion): Part<Subject> {
  if (minWidth === 0 && maxWidth === undefined) return part;
  const fit = (text: string): string => {
    if (maxWidth !== undefined && text.length > Math.abs(maxWidth)) {
      return maxWidth > 0 ? text.slice(-maxWidth) : text.slice(0, -maxWidth);
    }
    return minWidth < 0 ? text.padEnd(-minWidth) : text.padStart(minWidth);
  };
  return typeof part === 'string' ? fit(part) : (subject) => fit(part(subject));
}
