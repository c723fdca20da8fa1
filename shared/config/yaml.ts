import { isAlias, isMap, isNode, isScalar, isSeq, LineCounter, parseDocument, visit } from 'yaml';
import type { Document, YAMLError, YAMLMap } from 'yaml';
import type { Layer } from './layer.ts';
import { ConfigError } from './problems.ts';
import { isList, isMapping, type Place } from './tree.ts';

const MAX_DEPTH = 32;
/** Counted with aliases written out, so a few lines cannot grow into millions. */
const MAX_VALUES = 5000;

/** Plain values and their lines. Throws a ConfigError where the text is too broken to look for further mistakes. */
export function parseYaml(file: string, text: string): Layer & { problems: string[] } {
  if (text.startsWith('```')) throw new ConfigError([`${file}:1: remove the Markdown fences around the settings`]);
  const lines = new LineCounter();
  const options = { lineCounter: lines, prettyErrors: false, uniqueKeys: false, resolveKnownTags: false };
  // Copying from a web page leaves no-break spaces where YAML needs plain ones.
  const document = parseDocument(text.replace(/^( *(?:- )?[\w.-]+:| *-)\u00A0/gm, '$1 '), options);
  const faults = [...document.errors, ...document.warnings];
  if (faults.length > 0) {
    const source = text.trimEnd().split('\n');
    // One slip upsets the rest of its line.
    const firstByLine = new Map<number, string>();
    for (const fault of faults) {
      const line = Math.min(Math.max(lines.linePos(fault.pos[0]).line, 1), source.length);
      if (!firstByLine.has(line)) firstByLine.set(line, `${file}:${line}: ${explain(fault, source[line - 1] ?? '')}`);
    }
    throw new ConfigError([...firstByLine.values()]);
  }
  const converter = new Converter(file, document, lines);
  return { ...converter.convert(document.contents, 1, 0), problems: converter.problems };
}

function explain({ code, message }: YAMLError, line: string): string {
  if (code === 'TAB_AS_INDENT') return 'indent with spaces, not tabs';
  if (code === 'MULTIPLE_DOCS') return 'a second YAML document begins here; remove the ---';
  if (/^[^#]*[[{,:] *\$\{/.test(line.slice(0, 500))) return 'not valid YAML: put quotes around the value with ${…}';
  const hint = code === 'BLOCK_AS_IMPLICIT_KEY' ? '; check the indentation, and quote a value that holds ": "' : '';
  return `not valid YAML: ${message.replace(/\n.*/s, '')}${hint}`;
}

class Converter {
  readonly problems: string[] = [];
  readonly #file: string;
  readonly #targets = new Map<unknown, unknown>();
  readonly #lines: LineCounter;
  #count = 0;

  constructor(file: string, document: Document, lines: LineCounter) {
    this.#file = file;
    this.#lines = lines;
    // In one pass: the library's own look-up walks the whole document for each alias.
    const anchors = new Map<string, unknown>();
    visit(document, {
      Alias: (_, alias) => void this.#targets.set(alias, anchors.get(alias.source)),
      Value: (_, node) => {
        if (node.anchor) anchors.set(node.anchor, node);
      },
    });
  }

  convert(node: unknown, line: number, depth: number): Layer {
    if (depth > MAX_DEPTH) this.#giveUp(line, `settings are nested more than ${MAX_DEPTH} deep`);
    if (++this.#count > MAX_VALUES) this.#giveUp(line, `there are more than ${MAX_VALUES} values`);
    if (isAlias(node)) {
      const target = this.#targets.get(node);
      if (!target) this.#giveUp(line, `there is no anchor &${node.source}; quote a value that starts with *`);
      return this.convert(target, line, depth + 1);
    }
    if (isMap(node)) return this.#convertMapping(node, line, depth);
    if (isSeq(node)) {
      const items = node.items.map((item) => this.convert(item, this.#lineOf(item, line), depth + 1));
      const within = items.map(({ place }, index): [string, Place] => [String(index), place]);
      return { value: items.map(({ value }) => value), place: { line, within } };
    }
    if (!isScalar(node)) return { value: null, place: { line, within: [] } };
    if (typeof node.value === 'number' && /^[1-9]\d{0,2}\.000$/.test(node.source ?? '')) {
      this.#report(line, `${String(node.source)} is ambiguous: write ${node.value} or ${node.value}000`);
    }
    return { value: node.value, place: { line, within: [] } };
  }

  #convertMapping(node: YAMLMap, line: number, depth: number): Layer {
    const entries = new Map<string, Layer>();
    const merged: Layer[] = [];
    for (const pair of node.items) {
      const at = this.#lineOf(pair.key, line);
      if (!isScalar(pair.key)) this.#giveUp(at, 'a key must be a name; quote a value that starts with { or [');
      const key = (pair.key.source ?? String(pair.key.value)).trim();
      const entry = this.convert(pair.value, at, depth + 1);
      const first = entries.get(key);
      if (key === '<<') merged.push(entry);
      else if (key === '__proto__') this.#report(at, '__proto__ cannot be a key');
      else if (first) this.#report(at, `"${key}" is given twice; the first is on line ${first.place.line}`);
      else entries.set(key, entry);
    }
    for (const source of merged) this.#merge(source, entries);
    const value = Object.fromEntries([...entries].map(([key, entry]) => [key, entry.value]));
    return { value, place: { line, within: [...entries].map(([key, entry]) => [key, entry.place]) } };
  }

  /** `<<: *anchor` adds the keys that a mapping does not have itself. */
  #merge({ value, place }: Layer, entries: Map<string, Layer>): void {
    if (!isList(value) && !isMapping(value)) this.#report(place.line, '<< takes a mapping, such as *defaults');
    for (const [key, inner] of place.within) {
      if (isList(value)) this.#merge({ value: value[Number(key)], place: inner }, entries);
      else if (isMapping(value) && !entries.has(key)) entries.set(key, { value: value[key], place: inner });
    }
  }

  #lineOf(node: unknown, otherwise: number): number {
    return isNode(node) && node.range ? this.#lines.linePos(node.range[0]).line : otherwise;
  }

  #report(line: number, cause: string): void {
    this.problems.push(`${this.#file}:${line}: ${cause}`);
  }

  #giveUp(line: number, cause: string): never {
    this.#report(line, cause);
    throw new ConfigError(this.problems);
  }
}
