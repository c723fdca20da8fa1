import { ANYTHING, type CharSet } from './char-set.ts';
import { canBeEmpty, type Node, type Repeat } from './tree.ts';

const EDGES = { start: '^', end: '$', word: '\\b', notWord: '\\B' };

/** Writes a tree in the syntax of re2js, or of RegExp with the `u` flag. */
export class Printer {
  /** The engine's number for each group of the pattern, from group 0. Atomic groups take up numbers in between. */
  readonly slots = [0];
  private lastSlot = 0;
  private readonly engine: 're2js' | 'native';

  constructor(engine: 're2js' | 'native') {
    this.engine = engine;
  }

  print(node: Node): string {
    switch (node.type) {
      case 'set':
        return node.set.length > 0 ? `[${this.ranges(node.set)}]` : `[^${this.ranges(ANYTHING)}]`;
      case 'sequence':
        return node.items.map((item) => this.print(item)).join('');
      case 'choice':
        return `(?:${node.items.map((item) => this.print(item)).join('|')})`;
      case 'repeat':
        return this.repeat(node);
      case 'capture':
        this.slots[node.group] = ++this.lastSlot;
        return `(${this.print(node.body)})`;
      case 'atomic': {
        // The engine never backtracks into a look-ahead.
        const slot = ++this.lastSlot;
        return `(?=(${this.print(node.body)}))\\${String(slot)}`;
      }
      case 'look':
        return `(?${node.behind ? '<' : ''}${node.negated ? '!' : '='}${this.print(node.body)})`;
      case 'reference':
        return `\\${String(this.slots[node.group])}`;
      case 'edge':
        return EDGES[node.edge];
      case 'lineEnd':
        return this.print(node.body);
    }
  }

  private repeat({ body, min, max, lazy }: Repeat): string {
    const text = this.print(body);
    // JavaScript's `?` refuses an empty match, and so loses what it captured.
    if (min === 0 && max === 1 && canBeEmpty(body)) return lazy ? `(?:|${text})` : `(?:${text}|)`;
    return `(?:${text}){${String(min)},${max === Infinity ? '' : String(max)}}${lazy ? '?' : ''}`;
  }

  private ranges(set: CharSet): string {
    const char = (code: number): string => `\\${this.engine === 'native' ? 'u' : 'x'}{${code.toString(16)}}`;
    return set.map(([first, last]) => (first === last ? char(first) : `${char(first)}-${char(last)}`)).join('');
  }
}
