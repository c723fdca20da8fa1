import { canBeEmpty, childrenOf, groupsOf, nodesOf, type Node } from './tree.ts';

/** Throws for the few patterns that the native engine would take to mean something else than Java does. */
export function checkForNative(tree: Node): void {
  groupsSetAfter(tree, []);
}

/** The groups that are sure to have matched once `node` has, given those that had before it. */
function groupsSetAfter(node: Node, before: number[]): number[] {
  switch (node.type) {
    case 'reference':
      // Java fails at a group that is not set, where JavaScript goes on.
      if (before.includes(node.group)) return before;
      throw new Error(`it refers back to group ${String(node.group)}, which may not have matched by then`);
    case 'capture':
      return [...groupsSetAfter(node.body, before), node.group];
    case 'choice':
      return node.items
        .map((item) => groupsSetAfter(item, before))
        .reduce((common, groups) => common.filter((group) => groups.includes(group)));
    case 'repeat': {
      const after = groupsSetAfter(node.body, before);
      // Java keeps what an earlier round captured, where JavaScript forgets it.
      const lost = node.max > 1 ? groupsOf(node.body).find((group) => !after.includes(group)) : undefined;
      if (lost === undefined) return node.min > 0 ? after : before;
      throw new Error(
        `group ${String(lost)} is optional inside a repetition, which is not supported in a pattern that needs ` +
          'backtracking; write it as (?:…)',
      );
    }
    case 'look': {
      if (node.behind && nodesOf(node.body).some(({ type }) => type === 'atomic' || type === 'reference')) {
        throw new Error('a look-behind cannot hold a back-reference, an atomic group or a possessive repeat');
      }
      const after = groupsSetAfter(node.body, before);
      return node.negated ? before : after;
    }
    case 'atomic':
      // Java leaves a loop at its first empty round, where JavaScript looks for a longer one.
      if (nodesOf(node).some((inner) => inner.type === 'repeat' && inner.max > 1 && canBeEmpty(inner.body))) {
        throw new Error('an atomic group or a possessive repeat cannot repeat something that may be empty');
      }
      return groupsSetAfter(node.body, before);
    default:
      return childrenOf(node).reduce((groups, child) => groupsSetAfter(child, groups), before);
  }
}
