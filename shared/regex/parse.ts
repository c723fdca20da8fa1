import { ANCHOR, anchor } from './anchors.ts';
import { parseChars } from './parse-chars.ts';
import { Scanner } from './scanner.ts';
import { choice, oneOf, sequence, type Node } from './tree.ts';

const MAX_DEPTH = 100;
const MAX_COUNT = 2 ** 31 - 1;

/** Reads the syntax of java.util.regex.Pattern. Throws an Error whose message is the cause alone. */
export function parse(source: string, ignoreCase: boolean): { tree: Node; groupCount: number } {
  const scanner = new Scanner(source, new Set(ignoreCase ? 'i' : ''));
  const parser = new Parser(scanner);
  const tree = parser.choice();
  if (scanner.sees(/^\)/)) throw new Error('a ) closes nothing');
  return { tree, groupCount: parser.groupCount };
}

class Parser {
  groupCount = 0;
  private depth = 0;
  private readonly names = new Map<string, number>();
  private readonly scanner: Scanner;

  constructor(scanner: Scanner) {
    this.scanner = scanner;
  }

  choice(): Node {
    const branches = [this.sequence()];
    while (this.scanner.take(/^\|/)) branches.push(this.sequence());
    return choice(...branches);
  }

  private sequence(): Node {
    const items: Node[] = [];
    while (!this.scanner.sees(/^(?:[|)]|$)/)) {
      const flags = this.scanner.take(/^\(\?([a-zA-Z-]*)\)/)?.[1];
      if (flags === undefined) items.push(this.repeated(this.atom()));
      else this.setFlags(flags);
    }
    return sequence(...items);
  }

  private repeated(body: Node): Node {
    const match = this.scanner.take(/^(?:[*+?]|\{(\d+)(?:,(\d*))?\})/);
    if (!match) return body;
    const [token, least = token === '+' ? '1' : '0', most = { '*': '', '+': '', '?': '1' }[token] ?? least] = match;
    const min = Number(least);
    const max = most === '' ? Infinity : Number(most);
    if (min > max || Math.max(min, Number(most)) > MAX_COUNT) throw new Error(`${token} is not a possible count`);
    const mode = this.scanner.take(/^[?+]/)?.[0];
    const repeat: Node = { type: 'repeat', body, min, max, lazy: mode === '?' };
    return mode === '+' ? { type: 'atomic', body: repeat } : repeat;
  }

  private atom(): Node {
    const { scanner } = this;
    const stray = scanner.take(/^(?:[*+?]|\{\d+(?:,\d*)?\})/);
    if (stray) throw new Error(`${stray[0]} has nothing to repeat`);
    if (scanner.sees(/^\\b\{g\}/)) throw new Error('\\b{g} is not supported');
    if (scanner.sees(/^\{/)) throw new Error('a { must begin a count such as {2,5}; write \\{ for the character');
    if (scanner.take(/^\(/)) return this.group();
    const token = scanner.take(ANCHOR)?.[0];
    if (token) return anchor(token, scanner.flags);
    return this.reference() ?? oneOf(parseChars(scanner));
  }

  private group(): Node {
    if (++this.depth > MAX_DEPTH) throw new Error(`its groups are nested more than ${String(MAX_DEPTH)} deep`);
    const { flags } = this.scanner;
    const node = this.groupContent();
    if (!this.scanner.take(/^\)/)) throw new Error('a ( is never closed');
    this.scanner.flags = flags;
    this.depth--;
    return node;
  }

  private groupContent(): Node {
    const { scanner } = this;
    if (!scanner.take(/^\?/)) return this.capture();
    if (scanner.take(/^>/)) return { type: 'atomic', body: this.choice() };
    const look = scanner.take(/^<?[=!]/)?.[0];
    if (look) return { type: 'look', behind: look.startsWith('<'), negated: look.endsWith('!'), body: this.choice() };
    const name = scanner.take(/^<([a-zA-Z][a-zA-Z\d]*)>/)?.[1];
    if (name) {
      if (this.names.has(name)) throw new Error(`two groups are named ${name}`);
      this.names.set(name, this.groupCount + 1);
      return this.capture();
    }
    if (scanner.sees(/^P?</)) throw new Error('a named group is written (?<name>…), with letters and digits only');
    const flags = scanner.take(/^([a-zA-Z-]*):/)?.[1];
    if (flags === undefined) throw new Error('a (? begins no kind of group that Java has');
    this.setFlags(flags);
    return this.choice();
  }

  private capture(): Node {
    const group = ++this.groupCount;
    return { type: 'capture', group, body: this.choice() };
  }

  private reference(): Node | undefined {
    const group = this.referredGroup();
    if (group === undefined) return undefined;
    const { flags } = this.scanner;
    if (flags.has('i') && flags.has('u')) throw new Error('a back-reference under (?iu) is not supported');
    return { type: 'reference', group, ignoreCase: flags.has('i') };
  }

  private referredGroup(): number | undefined {
    const { scanner } = this;
    const name = scanner.take(/^\\k<(\w+)>/)?.[1];
    if (name && !this.names.has(name)) throw new Error(`no group before \\k<${name}> has that name`);
    if (name) return this.names.get(name);
    const first = scanner.take(/^\\([1-9])/)?.[1];
    if (!first) return undefined;
    // A further digit belongs to the number only while there is such a group.
    let group = Number(first);
    for (;;) {
      const highest = Math.min(9, this.groupCount - group * 10);
      const digit = highest < 0 ? null : scanner.take(new RegExp(`^[0-${String(highest)}]`));
      if (!digit) return group;
      group = group * 10 + Number(digit[0]);
    }
  }

  private setFlags(letters: string): void {
    if (!/^[idmsuxU]*(?:-[idmsuxU]*)?$/.test(letters)) {
      throw new Error(`(?${letters}) has an unknown flag; the flags are i, d, m, s, u, x and U`);
    }
    const [on = '', off = ''] = letters.replaceAll('U', 'Uu').split('-');
    const flags = new Set(this.scanner.flags);
    for (const flag of on) flags.add(flag);
    for (const flag of off) flags.delete(flag);
    this.scanner.flags = flags;
  }
}
