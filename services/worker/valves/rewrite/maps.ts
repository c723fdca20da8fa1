import { unescape } from 'node:querystring';
import type { ValveContext } from '../../../../shared/app/index.ts';
import { linesOfFile, type Report } from '../rule-file.ts';
import { encodePath } from './escapes.ts';
import { hint, show } from './words.ts';

export type Lookup = (key: string) => string | undefined;

const INTERNAL = new Map<string, Lookup>([
  ['toupper', (key) => key.toUpperCase()],
  ['tolower', (key) => key.toLowerCase()],
  ['escape', (key) => encodePath(key.replaceAll('%', '%25'))],
  ['unescape', (key) => unescape(key)],
]);

/** The maps that rules can use: those of RewriteMap lines, and the application's under their own names. */
export class Maps {
  readonly #declared = new Map<string, Lookup>();
  readonly #functions: Map<string, Lookup>;
  readonly #readFile: ValveContext['readFile'];
  readonly #report: Report;

  constructor({ app, readFile }: ValveContext, report: Report) {
    this.#functions = new Map(Object.entries(app.rewriteMaps).map(([name, map]) => [name, checked(name, map)]));
    this.#readFile = readFile;
    this.#report = report;
  }

  declare([name, source, ...parameters]: readonly string[]): void {
    if (name === undefined) throw new Error('RewriteMap needs a name and a source, such as: pages txt:pages.txt');
    // Where the declaration is mistaken, its uses are not further mistakes.
    this.#declared.set(name, () => undefined);
    if (source === undefined) throw new Error(`the map ${show(name)} needs a source, such as txt:pages.txt`);
    if (parameters.length > 0) {
      throw new Error('a map takes no parameters; if its source has a space, put all of the source in quotes');
    }
    this.#declared.set(name, this.#open(name, source));
  }

  find(name: string): Lookup {
    const map = this.#declared.get(name) ?? this.#functions.get(name);
    if (map) return map;
    const known = [...this.#declared.keys(), ...this.#functions.keys()];
    throw new Error(`there is no map ${show(name)}${hint(name, known, 'declare it with RewriteMap')}`);
  }

  #open(name: string, source: string): Lookup {
    const colon = source.indexOf(':');
    const kind = colon < 0 ? 'app' : source.slice(0, colon).toLowerCase();
    const rest = source.slice(colon + 1);
    if (kind === 'txt' || kind === 'rnd') return this.#readTable(rest.replace(/^"(.*)"$/, '$1').trim(), kind === 'rnd');
    if (kind === 'int') {
      const map = INTERNAL.get(rest.toLowerCase());
      if (map) return map;
      const advice = hint(rest, INTERNAL.keys(), `there are ${[...INTERNAL.keys()].join(', ')}`);
      throw new Error(`unknown internal map ${show(rest)}${advice}`);
    }
    if (kind === 'app' || kind === 'prg') {
      // Tomcat's files name a Java class here. A function with the name of the map takes its place.
      const map = this.#functions.get(rest) ?? (kind === 'prg' || colon < 0 ? this.#functions.get(name) : undefined);
      if (map) return map;
      throw new Error(`the rewriteMaps of defineApp have no ${show(rest)}${hint(rest, this.#functions.keys())}`);
    }
    throw new Error(`unknown kind of map ${show(kind)}; write int:, txt:, rnd: or app:`);
  }

  #readTable(file: string, random: boolean): Lookup {
    if (file === '') throw new Error('the map needs the name of its file, such as txt:pages.txt');
    const table = new Map<string, string[]>();
    for (const line of linesOfFile(file, this.#readFile(file))) {
      const entry = line.text.replace(/#.*/s, '').trim();
      if (entry === '') continue;
      this.#report.attempt(line, () => {
        const gap = entry.search(/\s/);
        if (gap < 0) throw new Error(`the key ${show(entry)} has no value; write the key, a space and the value`);
        const value = entry.slice(gap).trim();
        table.set(entry.slice(0, gap), random ? value.replace(/\|$/, '').split('|') : [value]);
      });
    }
    return (key) => {
      const choices = table.get(key);
      return choices?.[Math.floor(Math.random() * choices.length)];
    };
  }
}

function checked(name: string, map: (key: string) => unknown): Lookup {
  return (key) => {
    const value = map(key) ?? undefined;
    if (value === undefined || typeof value === 'string') return value;
    // Nobody will await it, and its rejection would end the thread.
    if (value instanceof Promise) value.catch(() => undefined);
    const given = value instanceof Promise ? 'promise' : typeof value;
    throw new TypeError(`rewriteMaps.${name} must return a string, null or undefined, not a value of type ${given}`);
  };
}
