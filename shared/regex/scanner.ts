import { codeOf } from './char-set.ts';
import type { Flags } from './tree.ts';

/** A place in a pattern, and the flags that are in force there. */
export class Scanner {
  flags: Flags;
  private rest: string;

  constructor(source: string, flags: Flags) {
    this.flags = flags;
    this.rest = source.replace(/\\Q(.*?)(?:\\E|$)|\\./gs, (escape, quoted?: string) =>
      quoted === undefined ? escape : quoted.replace(/./gsu, (char) => `\\x{${codeOf(char).toString(16)}}`),
    );
  }

  /** Whether `token`, which begins with `^`, comes next. */
  sees(token: RegExp): boolean {
    this.skipComments();
    return token.test(this.rest);
  }

  take(token: RegExp): RegExpExecArray | null {
    this.skipComments();
    return this.takeAdjacent(token);
  }

  /** Like `take`, where `(?x)` allows no space. */
  takeAdjacent(token: RegExp): RegExpExecArray | null {
    const match = token.exec(this.rest);
    if (match) this.rest = this.rest.slice(match[0].length);
    return match;
  }

  private skipComments(): void {
    if (this.flags.has('x')) this.takeAdjacent(/^(?:[ \t-\r]|#.*)+/);
  }
}
