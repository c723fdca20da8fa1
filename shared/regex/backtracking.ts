import { NOTHING, overlap, union, type CharSet } from './char-set.ts';
import { canBeEmpty, choice, groupsOf, nodesOf, sequence, type Node, type Repeat } from './tree.ts';

const MAX_PATHS = 128;
const MAX_UNROLLED = 8;

/** What matching the rest of a pattern costs from one place in the text. */
interface Cost {
  /** Before any other character, it fails without consuming one. */
  readonly first: CharSet;
  /** How many ways through it one text can take. */
  readonly paths: number;
  /** How many ways lead to its first character. */
  readonly entries: number;
  /** Whether a way can be as long as the text. */
  readonly scans: boolean;
}

const UNBOUNDED: Cost = { first: NOTHING, paths: Infinity, entries: Infinity, scans: true };

/**
 * Whether a backtracking engine is sure to take linear time. That holds for most patterns that people write, such as
 * `/users/(\d+)/(.*)\.html`, and the native engine is many times as fast as re2js. In doubt the answer is no.
 */
export function backtracksLinearly(tree: Node): boolean {
  return isBounded(costOf(tree, { first: NOTHING, paths: 1, entries: 1, scans: false }));
}

const isBounded = ({ paths, entries }: Cost): boolean => paths <= MAX_PATHS && entries <= MAX_PATHS;

function costOf(node: Node, rest: Cost): Cost {
  if (!isBounded(rest)) return UNBOUNDED;
  switch (node.type) {
    case 'set':
      return { ...rest, first: node.set, entries: 1 };
    case 'edge':
      return rest;
    case 'capture':
      return costOf(node.body, rest);
    case 'sequence':
      return node.items.reduceRight((after, item) => costOf(item, after), rest);
    case 'choice':
      return node.items.map((item) => costOf(item, rest)).reduce(either);
    case 'repeat':
      return costOfRepeat(node, rest);
    default:
      return UNBOUNDED;
  }
}

function either(a: Cost, b: Cost): Cost {
  return {
    first: union(a.first, b.first),
    paths: overlap(a.first, b.first) ? a.paths + b.paths : Math.max(a.paths, b.paths),
    entries: a.entries + b.entries,
    scans: a.scans || b.scans,
  };
}

function costOfRepeat({ body, min, max }: Repeat, rest: Cost): Cost {
  if (body.type === 'set') {
    const first = min === 0 ? union(body.set, rest.first) : body.set;
    const entries = min === 0 ? rest.entries + 1 : 1;
    const scans = rest.scans || max > MAX_PATHS;
    // The rest is tried after each length, which is cheap if it fails at once or is short.
    const isCheap = !overlap(body.set, rest.first) || (scans && !rest.scans);
    return { first, entries, scans, paths: isCheap ? rest.paths : rest.paths * (max - min + 1) };
  }
  if (max <= 1) return costOf(min === 1 ? body : choice(body, sequence()), rest);
  // JavaScript treats the groups in a loop, and its empty rounds, otherwise than Java does.
  if (max > MAX_UNROLLED || canBeEmpty(body) || groupsOf(body).length > 1 || hasLoop(body)) return UNBOUNDED;
  if (body.type !== 'capture' && groupsOf(body).length > 0) return UNBOUNDED;
  let cost = rest;
  for (let round = max; round > 0; round--) cost = round > min ? either(costOf(body, cost), rest) : costOf(body, cost);
  return cost;
}

function hasLoop(body: Node): boolean {
  return nodesOf(body).some((node) => node.type === 'repeat' && node.max > 1 && node.body.type !== 'set');
}
