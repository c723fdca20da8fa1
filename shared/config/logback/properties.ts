import { hostname } from 'node:os';
import { expand, type Environment } from '../variables.ts';

const MAX_NESTING = 16;
const MAX_LENGTH = 16_384;
/** Over all files: properties that name one another twice over would otherwise double with every line. */
const MAX_SUBSTITUTIONS = 100_000;

/** Something in a logback file that cannot be worked out. */
export class LogbackError extends Error {
  override readonly name = 'LogbackError';
}

/** The variable that stands in for a Java system property or a Spring setting: `log.dir` is `LOG_DIR`. */
export function variableFor(name: string): string {
  return /^[A-Za-z_]\w*$/.test(name) ? name : name.replace(/\W/g, '_').replace(/^\d/, '_$&').toUpperCase();
}

/** Logback's properties. What they leave open stays a `${VARIABLE}`, for each member to replace. */
export class Properties {
  readonly #env: Environment;
  readonly #values = new Map([
    ['CONTEXT_NAME', 'default'],
    ['HOSTNAME', `\${HOSTNAME:-${hostname()}}`],
    ['user.dir', '.'],
    ['user.home', '${HOME}'],
    ['java.io.tmpdir', '${TMPDIR:-/tmp}'],
    ['file.separator', '/'],
  ]);
  #substitutions = 0;

  constructor(env: Environment) {
    this.#env = env;
  }

  set(name: string, value: string): void {
    this.#values.set(name, value);
  }

  /** Replaces properties, and leaves variables. */
  substitute(text: string, within: readonly string[] = []): string {
    if (within.length > MAX_NESTING) throw new LogbackError(`properties are nested more than ${MAX_NESTING} deep`);
    let result = '';
    let from = 0;
    for (let start = text.indexOf('${'); start >= 0; start = text.indexOf('${', from)) {
      const { end, split } = referenceAt(text, start);
      const name = this.substitute(text.slice(start + 2, split ?? end), [...within, '']).trim();
      const fallback = split === undefined ? undefined : text.slice(split + 2, end);
      result += text.slice(from, start) + this.#lookUp(name, fallback, within);
      if (result.length > MAX_LENGTH) throw new LogbackError(`a value grows past ${MAX_LENGTH} characters`);
      from = end + 1;
    }
    return result + text.slice(from);
  }

  /** For decisions that are made while loading. The result may be a secret, so it must not be kept. */
  reveal(text: string): string | undefined {
    const { text: revealed, unset } = expand(text, this.#env);
    return unset.length > 0 ? undefined : revealed;
  }

  #lookUp(name: string, fallback: string | undefined, within: readonly string[]): string {
    if (++this.#substitutions > MAX_SUBSTITUTIONS) throw new LogbackError('properties are used too many times over');
    if (!name) throw new LogbackError('there is a ${ without a name in it');
    if (name.includes('${')) throw new LogbackError("a property's name cannot come from the environment");
    // Within its own value, a name means the variable.
    const value = within.includes(name) ? undefined : this.#values.get(name);
    if (value !== undefined) return this.substitute(value, [...within, name]);
    const otherwise = fallback === undefined ? '' : `:-${this.substitute(fallback, [...within, ''])}`;
    return `\${${variableFor(name)}${otherwise}}`;
  }
}

/** Where the reference that begins at `start` ends, and where its `:-` is. A default may hold pairs of braces. */
function referenceAt(text: string, start: number): { end: number; split: number | undefined } {
  let depth = 0;
  let split: number | undefined;
  for (let at = start + 1; at < text.length; at++) {
    if (text[at] === '{') depth++;
    else if (text[at] === '}' && --depth === 0) return { end: at, split };
    else if (depth === 1 && text.startsWith(':-', at)) split ??= at;
  }
  throw new LogbackError('there is a ${ that is not closed');
}

const ESCAPES: Partial<Record<string, string>> = { t: '\t', n: '\n', r: '\r', f: '\f' };

/** The entries of a Java `.properties` file. */
export function parseProperties(text: string): [name: string, value: string][] {
  const entries: [string, string][] = [];
  let line = '';
  for (const part of `${text}\n`.split('\n').map((each) => each.trimStart())) {
    if (!line && /^([#!]|$)/.test(part)) continue;
    const continues = part.replaceAll('\\\\', '').endsWith('\\');
    line += continues ? part.slice(0, -1) : part;
    if (continues) continue;
    const [, name = '', value = ''] = /^((?:\\.|[^\\\s=:])*)\s*[=:]?\s*(.*)$/s.exec(line) ?? [];
    entries.push([unescaped(name), unescaped(value)]);
    line = '';
  }
  return entries;
}

function unescaped(text: string): string {
  return text.replace(/\\(u[\da-fA-F]{4}|.)/g, (_, code: string) =>
    code.length > 1 ? String.fromCharCode(parseInt(code.slice(1), 16)) : (ESCAPES[code] ?? code),
  );
}
