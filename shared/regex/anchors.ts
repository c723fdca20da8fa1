import { ANYTHING, chars, complement, type CharSet } from './char-set.ts';
import { LINE_ENDS, shorthandClass, VERTICAL_SPACE } from './named-classes.ts';
import { choice, oneOf, sequence, type Flags, type Node } from './tree.ts';

// What Java means by the tokens that depend on where lines and words end.

export const END: Node = { type: 'edge', edge: 'end' };
const START: Node = { type: 'edge', edge: 'start' };
const CR = oneOf(chars('\r'));
const LF = oneOf(chars('\n'));

const ahead = (body: Node, negated = false): Node => ({ type: 'look', body, behind: false, negated });
const behind = (body: Node, negated = false): Node => ({ type: 'look', body, behind: true, negated });
const lineEnds = (flags: Flags): CharSet => (flags.has('d') ? chars('\n') : LINE_ENDS);
const outsideCrLf = (flags: Flags): Node => (flags.has('d') ? sequence() : ahead(sequence(behind(CR), LF), true));

function lineStart(flags: Flags): Node {
  const afterLineEnd = sequence(behind(oneOf(lineEnds(flags))), outsideCrLf(flags));
  return sequence(choice(START, afterLineEnd), ahead(END, true));
}

function lineEnd(flags: Flags, ofAnyLine: boolean): Node {
  const one = oneOf(lineEnds(flags));
  const last = sequence(flags.has('d') ? one : choice(sequence(CR, LF), one), END);
  return { type: 'lineEnd', body: choice(END, sequence(outsideCrLf(flags), ahead(ofAnyLine ? one : last))) };
}

function wordEdge(flags: Flags, negated: boolean): Node {
  if (!flags.has('U')) return { type: 'edge', edge: negated ? 'notWord' : 'word' };
  const word = oneOf(shorthandClass('w', flags) ?? []);
  return choice(sequence(behind(word), ahead(word, !negated)), sequence(behind(word, true), ahead(word, negated)));
}

export const ANCHOR = /^(?:[.^$]|\\[AGzZbBR])/;

/** The meaning of a token that `ANCHOR` matches. */
export function anchor(token: string, flags: Flags): Node {
  switch (token) {
    case '.':
      return oneOf(flags.has('s') ? ANYTHING : complement(lineEnds(flags)));
    case '^':
      return flags.has('m') ? lineStart(flags) : START;
    case '$':
    case '\\Z':
      return lineEnd(flags, token === '$' && flags.has('m'));
    case '\\z':
      return END;
    case '\\b':
    case '\\B':
      return wordEdge(flags, token === '\\B');
    case '\\R':
      return choice(sequence(CR, LF), oneOf(VERTICAL_SPACE));
    default:
      return START;
  }
}
