import { checkLength, entryOf, PatternError } from './compile.ts';

const MAX_DEPTH = 32;
const MAX_WIDTH = 65_536;
const ESCAPES = { '\\': '\\', '%': '%', '(': '(', ')': ')', t: '\t', r: '\r', n: '\n', _: '' };
const HEAD = /(-?\d+)?(?:\.(-?\d+))?([A-Za-z_]\w*)?/y;
const OPTION = /\s*(?:"((?:[^"\\]|\\.)*)"\s*|'((?:[^'\\]|\\.)*)'\s*|(?![\s"'])([^,}]*))([,}])/sy;

/** `%-5.10word(children){options}` */
export interface Conversion {
  /** Empty for a bare group, `%(…)`. */
  word: string;
  /** Negative pads on the right; 0 where there is none. */
  minWidth: number;
  /** Negative keeps the start, positive the end. */
  maxWidth: number | undefined;
  options: string[];
  children: LogbackNode[] | undefined;
}

export type LogbackNode = string | Conversion;

/** Reads the syntax of a logback pattern, whatever its words are. */
export function parseLogback(pattern: string): LogbackNode[] {
  checkLength(pattern);
  return new Parser(pattern).nodes(0);
}

class Parser {
  readonly #pattern: string;
  #at = 0;

  constructor(pattern: string) {
    this.#pattern = pattern;
  }

  nodes(depth: number): LogbackNode[] {
    const start = this.#at;
    if (depth > MAX_DEPTH) throw this.#error(`groups are nested more than ${MAX_DEPTH} deep`, start);
    const nodes: LogbackNode[] = [];
    while (this.#at < this.#pattern.length) {
      const character = this.#pattern.charAt(this.#at++);
      if (character === ')' && depth > 0) return nodes;
      const node = character === '%' ? this.#conversion(depth) : character === '\\' ? this.#escape() : character;
      const last = nodes.at(-1);
      if (typeof node === 'string' && typeof last === 'string') nodes[nodes.length - 1] = last + node;
      else nodes.push(node);
    }
    if (depth > 0) throw this.#error('"(" is not closed', start);
    return nodes;
  }

  #escape(): string {
    const character = this.#pattern.charAt(this.#at++);
    const meaning = entryOf(ESCAPES, character);
    if (meaning !== undefined) return meaning;
    throw this.#error(`unknown escape "\\${character}"; write "\\\\" for a backslash`, this.#at - 1);
  }

  #conversion(depth: number): Conversion {
    const start = this.#at;
    const [, min = '0', max, word = ''] = this.#match(HEAD) ?? [];
    if (Math.abs(Number(min)) > MAX_WIDTH) throw this.#error(`a width may be ${MAX_WIDTH} at most`, start);
    const children = this.#skip('(') ? this.nodes(depth + 1) : undefined;
    if (word === '' && !children) throw this.#error('"%" has no word after it; write "\\%" for a percent sign', start);
    const options = this.#skip('{') ? this.#options() : [];
    return { word, minWidth: Number(min), maxWidth: max === undefined ? undefined : Number(max), options, children };
  }

  #options(): string[] {
    const start = this.#at;
    const options: string[] = [];
    for (;;) {
      const match = this.#match(OPTION);
      if (!match) throw this.#error('"{" or a quote inside it is not closed', start);
      const [, doubleQuoted, singleQuoted, bare = '', end] = match;
      const quoted = doubleQuoted ?? singleQuoted;
      if (quoted !== undefined || bare !== '' || end === ',') options.push(quoted ?? bare.trim());
      if (end === '}') return options;
    }
  }

  #match(sticky: RegExp): RegExpExecArray | null {
    sticky.lastIndex = this.#at;
    const match = sticky.exec(this.#pattern);
    if (match) this.#at = sticky.lastIndex;
    return match;
  }

  #skip(character: string): boolean {
    const found = this.#pattern[this.#at] === character;
    if (found) this.#at++;
    return found;
  }

  #error(cause: string, column: number): PatternError {
    return new PatternError(`${cause} (column ${column} of the pattern)`);
  }
}
