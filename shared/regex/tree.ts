import { ANYTHING, NOTHING, union, type CharSet } from './char-set.ts';

/** The letters of Java's inline flags that are in force. */
export type Flags = ReadonlySet<string>;

export interface Repeat {
  type: 'repeat';
  body: Node;
  min: number;
  max: number;
  lazy: boolean;
}

/** A pattern with its flags worked in, so that it means the same to every engine. */
export type Node =
  | { type: 'set'; set: CharSet }
  | { type: 'sequence'; items: Node[] }
  | { type: 'choice'; items: Node[] }
  | Repeat
  | { type: 'capture'; body: Node; group: number }
  | { type: 'atomic'; body: Node }
  | { type: 'look'; body: Node; behind: boolean; negated: boolean }
  | { type: 'reference'; group: number; ignoreCase: boolean }
  | { type: 'edge'; edge: 'start' | 'end' | 'word' | 'notWord' }
  /** Java's `$`: the end of the text, or a place before a line end, which `body` tests for. */
  | { type: 'lineEnd'; body: Node };

export const oneOf = (set: CharSet): Node => ({ type: 'set', set });
export const sequence = (...items: Node[]): Node =>
  items.length === 1 && items[0] ? items[0] : { type: 'sequence', items };
export const choice = (...items: Node[]): Node =>
  items.length === 1 && items[0] ? items[0] : { type: 'choice', items };

export function childrenOf(node: Node): Node[] {
  if ('items' in node) return node.items;
  return 'body' in node ? [node.body] : [];
}

/** The node and everything in it. */
export const nodesOf = (node: Node): Node[] => [node, ...childrenOf(node).flatMap(nodesOf)];

export const groupsOf = (node: Node): number[] =>
  nodesOf(node).flatMap((inner) => (inner.type === 'capture' ? [inner.group] : []));

export function canBeEmpty(node: Node): boolean {
  switch (node.type) {
    case 'set':
      return false;
    case 'sequence':
      return node.items.every(canBeEmpty);
    case 'choice':
      return node.items.some(canBeEmpty);
    case 'repeat':
      return node.min === 0 || canBeEmpty(node.body);
    case 'capture':
    case 'atomic':
      return canBeEmpty(node.body);
    default:
      return true;
  }
}

/** Every character that can be consumed first by `node` and what follows it, which begins with one of `next`. */
export function firstChars(node: Node, next: CharSet): CharSet {
  switch (node.type) {
    case 'set':
      return node.set;
    case 'sequence':
      return node.items.reduceRight((after, item) => firstChars(item, after), next);
    case 'choice':
      return union(...node.items.map((item) => firstChars(item, next)));
    case 'repeat':
      return union(firstChars(node.body, next), node.min === 0 ? next : NOTHING);
    case 'capture':
    case 'atomic':
      return firstChars(node.body, next);
    case 'reference':
      return ANYTHING;
    default:
      return next;
  }
}
