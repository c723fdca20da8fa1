import { createRequire } from 'node:module';
import type * as Re2js from 're2js';
import { foldAscii, onlyChar } from './char-set.ts';
import { checkForNative } from './native-limits.ts';
import { Printer } from './print.ts';
import { childrenOf, nodesOf, sequence, type Node } from './tree.ts';

/** The whole text, then what each group captured. */
export type Groups = (string | undefined)[];

export interface Matcher {
  readonly matches: (text: string) => boolean;
  readonly exec: (text: string) => Groups | null;
}

const require = createRequire(import.meta.url);

/** For a pattern without groups that only one text matches. */
export function literalMatcher(tree: Node): Matcher | undefined {
  const steps = stepsOf(tree);
  if (isEdge(steps[0], 'start')) steps.shift();
  if (isEdge(steps.at(-1), 'end')) steps.pop();
  const letters = steps.map(letterOf);
  if (letters.includes(undefined) || nodesOf(tree).some(({ type }) => type === 'capture')) return undefined;
  const literal = letters.join('');
  return { matches: (text) => text === literal, exec: (text) => (text === literal ? [text] : null) };
}

export function nativeMatcher(tree: Node): Matcher {
  checkForNative(tree);
  const printer = new Printer('native');
  const source = `^${printer.print(tree)}$`;
  const { slots } = printer;
  if (needsLowerCase(tree)) return lowerCaseMatcher(new RegExp(source, 'ud'), slots);
  const regex = new RegExp(source, 'u');
  return {
    matches: (text) => regex.test(text),
    exec(text) {
      const match = regex.exec(text);
      return match && slots.map((slot) => match[slot]);
    },
  };
}

/** Undefined for what re2js cannot do. It is loaded by the first pattern that gets that far. */
export function re2Matcher(tree: Node): Matcher | undefined {
  if (nodesOf(tree).some(({ type }) => type === 'look' || type === 'atomic' || type === 'reference')) return undefined;
  const { RE2JS, RE2JSSyntaxException } = require('re2js') as typeof Re2js;
  const printer = new Printer('re2js');
  let regex: Re2js.RE2JS;
  try {
    regex = RE2JS.compile(printer.print(tree));
  } catch (error) {
    // Counts that come to more than 1,000.
    if (error instanceof RE2JSSyntaxException) return undefined;
    throw error;
  }
  const mayMatch = endsTest(tree);
  const matches = (text: string): boolean => mayMatch(text) && regex.testExact(text);
  return {
    matches,
    exec(text) {
      // Without groups to find, re2js uses a much quicker automaton.
      if (!matches(text)) return null;
      const matcher = regex.matcher(text);
      return matcher.matches() ? printer.slots.map((slot) => matcher.group(slot) ?? undefined) : null;
    },
  };
}

/** A cheap test of the characters that every match begins and ends with. */
function endsTest(tree: Node): (text: string) => boolean {
  const steps = stepsOf(tree).filter(({ type }) => type !== 'edge');
  const varying = steps.findIndex(({ type }) => type !== 'set');
  const start = sequence(...steps.slice(0, varying < 0 ? undefined : varying));
  const prefix = new RegExp(`^${new Printer('native').print(start)}`, 'u');
  const letters = steps.map(letterOf);
  const suffix = letters.slice(letters.lastIndexOf(undefined) + 1).join('');
  return (text) => text.endsWith(suffix) && prefix.test(text);
}

function stepsOf(node: Node): Node[] {
  return node.type === 'sequence' || node.type === 'capture' ? childrenOf(node).flatMap(stepsOf) : [node];
}

const letterOf = (node: Node): string | undefined => (node.type === 'set' ? onlyChar(node.set) : undefined);
const isEdge = (node: Node | undefined, edge: string): boolean => node?.type === 'edge' && node.edge === edge;

/** RegExp cannot ignore the case of ASCII alone, so a back-reference that must is matched against lowered text. */
function needsLowerCase(tree: Node): boolean {
  const nodes = nodesOf(tree);
  if (!nodes.some((node) => node.type === 'reference' && node.ignoreCase)) return false;
  const mindsCase = (node: Node): boolean =>
    node.type === 'set' ? String(foldAscii(node.set)) !== String(node.set) : 'ignoreCase' in node && !node.ignoreCase;
  if (nodes.some(mindsCase)) throw new Error('a back-reference can ignore case only if the whole pattern does');
  return true;
}

function lowerCaseMatcher(regex: RegExp, slots: number[]): Matcher {
  const exec = (text: string): Groups | null => {
    const spans = regex.exec(text.replace(/[A-Z]+/g, (capitals) => capitals.toLowerCase()))?.indices;
    return spans ? slots.map((slot) => spans[slot] && text.slice(...spans[slot])) : null;
  };
  return { exec, matches: (text) => exec(text) !== null };
}
