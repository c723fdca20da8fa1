import { END } from './anchors.ts';
import { ANYTHING, NOTHING, overlap, union, type CharSet } from './char-set.ts';
import { LINE_ENDS } from './named-classes.ts';
import { canBeEmpty, firstChars, nodesOf, sequence, type Node, type Repeat } from './tree.ts';

/**
 * Replaces `$` and possessive repeats, which re2js lacks, wherever what follows them makes a plain form mean the
 * same. `next` has every character that can be consumed right after the node.
 */
export function simplify(node: Node, next: CharSet = NOTHING): Node {
  switch (node.type) {
    case 'sequence': {
      let after = next;
      const items = node.items.toReversed().map((item) => {
        const simple = simplify(item, after);
        after = firstChars(item, after);
        return simple;
      });
      return { ...node, items: items.reverse() };
    }
    case 'choice':
      return { ...node, items: node.items.map((item) => simplify(item, next)) };
    case 'capture':
      return { ...node, body: simplify(node.body, next) };
    case 'repeat': {
      const after = node.max > 1 ? union(next, firstChars(node.body, next)) : next;
      return withEmptyRound({ ...node, body: simplify(node.body, after) });
    }
    case 'lineEnd':
      return overlap(next, LINE_ENDS) ? node.body : END;
    case 'atomic': {
      const { body } = node;
      const givesNothingBack =
        body.type === 'repeat' && !body.lazy && body.body.type === 'set' && !overlap(body.body.set, next);
      return givesNothingBack ? body : { ...node, body: simplify(body, ANYTHING) };
    }
    case 'look':
      return { ...node, body: simplify(node.body, ANYTHING) };
    default:
      return node;
  }
}

/** Java ends `(a*)*` with a round that matches nothing, which leaves the group empty. Neither engine of ours does. */
function withEmptyRound(loop: Repeat): Node {
  const { body, max, lazy } = loop;
  if (max < Infinity || lazy || body.type !== 'capture' || !canBeEmpty(body)) return loop;
  const isConditional = nodesOf(body).some(({ type }) => type === 'edge' || type === 'look' || type === 'reference');
  return isConditional ? loop : sequence(loop, { ...body, body: sequence() });
}
