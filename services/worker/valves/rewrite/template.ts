import type { Request } from '../../../../shared/app/index.ts';
import { decodeVisible, encodeGroup, toRuleForm } from './escapes.ts';
import type { Maps } from './maps.ts';
import { findVariable, type Site, type Spelling } from './variables.ts';
import { show } from './words.ts';

const MAX_NESTING = 16;

export type Groups = readonly (string | undefined)[];

/** What a template can refer to, once a rule's pattern has matched. */
export interface Match {
  readonly request: Request;
  /** `$0` to `$9` */
  readonly groups: Groups;
  /** `%0` to `%9`, from the last condition whose pattern matched. */
  conditionGroups: Groups;
  conditionSpelling: Spelling;
}

/** What compiling a line needs beside its text. */
export interface Scope extends Site {
  readonly maps: Maps;
  readonly warn: (cause: string) => void;
}

export interface Template {
  readonly expand: (match: Match) => string;
  /** That of its variables, where they all agree. */
  readonly spelling: Spelling;
}

interface UrlFlags {
  readonly escapeGroups: boolean;
  readonly noEscape: boolean;
  readonly redirect: number | undefined;
}

type Part =
  | { readonly kind: 'text'; readonly text: string }
  | { readonly kind: 'group' | 'conditionGroup'; readonly index: number }
  | { readonly kind: 'value'; readonly spelling: Spelling; readonly read: Template['expand'] };

/** Compiles a text with `$1`, `%1`, `%{NAME}` and `${map:key|default}` in it. */
export function compileTemplate(source: string, scope: Scope): Template {
  return join(new Parser(source, scope).parts(''));
}

/** The same for a substitution, which puts each value into rule form so that none is decoded or encoded again. */
export function compileUrl(source: string, scope: Scope, flags: UrlFlags): Template['expand'] {
  const redirects = flags.redirect !== undefined;
  const parts = new Parser(source, scope)
    .parts('')
    .map((part) =>
      part.kind === 'text' && redirects && flags.noEscape ? { ...part, text: decodeVisible(part.text) } : part,
    );
  // With a value that starts with a slash, `/$1` would send the client to a host of its own choice.
  const staysOnSite = redirects && /^\/(?!\/)/.test(source);
  return (match) => {
    let url = '';
    for (const part of parts) {
      const value = valueOf(part, match);
      const spelling = part.kind === 'conditionGroup' ? match.conditionSpelling : spellingOf(part);
      if (part.kind === 'group' && flags.escapeGroups) url += encodeGroup(value);
      else if (spelling === 'path') url += toRuleForm(value);
      else url += spelling === 'query' && url.includes('?') ? value.replaceAll('+', ' ') : value;
    }
    return staysOnSite ? url.replace(/^\/+/, '/') : url;
  };
}

function join(parts: readonly Part[]): Template {
  const [spelling = 'other', ...others] = parts.filter(({ kind }) => kind !== 'text').map(spellingOf);
  return {
    expand: (match) => parts.reduce((text, part) => text + valueOf(part, match), ''),
    spelling: others.every((other) => other === spelling) ? spelling : 'other',
  };
}

function spellingOf(part: Part): Spelling {
  return part.kind === 'value' ? part.spelling : 'other';
}

function valueOf(part: Part, match: Match): string {
  if (part.kind === 'text') return part.text;
  if (part.kind === 'value') return part.read(match);
  return (part.kind === 'group' ? match.groups : match.conditionGroups)[part.index] ?? '';
}

class Parser {
  readonly #source: string;
  readonly #scope: Scope;
  #at = 0;
  #depth = 0;

  constructor(source: string, scope: Scope) {
    this.#source = source;
    this.#scope = scope;
  }

  /** Reads to the end, or up to one of the characters in `stops`. */
  parts(stops: string): Part[] {
    const parts: Part[] = [];
    let text = '';
    while (this.#at < this.#source.length && !stops.includes(this.#source.charAt(this.#at))) {
      const character = this.#take();
      if (character === '$' || character === '%') {
        parts.push({ kind: 'text', text }, this.#reference(character));
        text = '';
      } else {
        text += character === '\\' ? this.#take() || this.#fail('ends in a backslash; write \\\\ for one') : character;
      }
    }
    parts.push({ kind: 'text', text });
    return parts.filter((part) => part.kind !== 'text' || part.text !== '');
  }

  #reference(sign: '$' | '%'): Part {
    const next = this.#take();
    if (/\d/.test(next)) return { kind: sign === '$' ? 'group' : 'conditionGroup', index: Number(next) };
    if (next === '{') return sign === '$' ? this.#lookup() : this.#variable();
    return this.#fail(`has a ${sign} with no digit or { after it; write \\${sign} for the character`);
  }

  #variable(): Part {
    const scope = this.#scope;
    const { read, spelling } = findVariable(this.#upTo('}') ?? this.#fail('has a %{ that is never closed'), scope.warn);
    return { kind: 'value', spelling, read: ({ request }) => read(request, scope) };
  }

  #lookup(): Part {
    const name = this.#upTo(':');
    if (name === undefined || name.includes('}')) this.#fail('has a look-up without a key; write ${map:key|default}');
    if (++this.#depth > MAX_NESTING) this.#fail(`nests look-ups more than ${MAX_NESTING} deep`);
    const map = this.#scope.maps.find(name);
    const key = join(this.parts('|}'));
    const hasDefault = this.#source.charAt(this.#at) === '|' && this.#take() !== '';
    const fallback = join(hasDefault ? this.parts('}') : []);
    if (this.#take() !== '}') this.#fail('has a ${ that is never closed');
    this.#depth--;
    return { kind: 'value', spelling: 'other', read: (match) => map(key.expand(match)) ?? fallback.expand(match) };
  }

  #take(): string {
    return this.#source.charAt(this.#at++);
  }

  #upTo(end: string): string | undefined {
    const start = this.#at;
    const found = this.#source.indexOf(end, start);
    if (found < 0) return undefined;
    this.#at = found + 1;
    return this.#source.slice(start, found);
  }

  #fail(cause: string): never {
    throw new Error(`${show(this.#source)} ${cause}`);
  }
}
