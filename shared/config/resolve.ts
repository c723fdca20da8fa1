import { resolve } from 'node:path';
import { SECTIONS, type Config, type PoolSettings, type Section } from './config.ts';
import { fromJdbc } from './jdbc.ts';
import { ConfigError, nameOf, type Mistake, type Path } from './problems.ts';
import { configSchema, type Settings } from './schema.ts';
import { simplify } from './suggest.ts';
import { idOf, isList, isMapping, mapTexts, placeAt, valueAt, type Place } from './tree.ts';
import { validate, type Validation } from './validate.ts';
import { expand, type Environment } from './variables.ts';
import { valveNamesIn } from './valve-scope.ts';

/** A configuration as it was written, with `${…}` still in it. */
export interface Source {
  /** As messages name it. */
  file: string;
  folder: string;
  tree: unknown;
  places: Place;
}

export interface ResolveOptions {
  /** The sections whose variables must be set. All, by default. */
  needs?: readonly Section[] | undefined;
  env?: Environment | undefined;
}

export interface NamedFile {
  path: Path;
  written: string;
  /** With variables replaced, or undefined where one is not set. */
  name: string | undefined;
}

/** A source in one member's environment. It touches no disk. */
export class Resolution {
  readonly problems: string[] = [];
  readonly needs: readonly Section[];
  readonly #source: Source;
  readonly #tree: unknown;
  readonly #settings: Settings | undefined;
  /** The settings whose variables could not be replaced. */
  readonly #unresolved = new Set<string>();

  constructor(source: Source, { needs = SECTIONS, env = process.env }: ResolveOptions) {
    this.#source = source;
    this.needs = needs;
    this.#tree = mapTexts(source.tree ?? {}, (text, path) => this.#expand(text, path, env));
    const { value, mistakes = [] } = this.#validate();
    this.#settings = value;
    for (const { path, cause } of mistakes) this.report(path, cause);
  }

  /** Every file that members need the text of. They are found even beside other mistakes. */
  get files(): NamedFile[] {
    const valves = valueAt(this.#tree, ['valves']);
    return (isList(valves) ? valves : []).flatMap((valve, index) => {
      const [name] = isMapping(valve) ? valveNamesIn(valve) : [];
      return (name && this.fileAt(['valves', index, name, 'file'])) || [];
    });
  }

  /** The rewrite rules that stand in the configuration itself. */
  get inlineRules(): string[] {
    const rules: string[] = [];
    mapTexts(this.#tree, (text, path) => isInlineRule(path) && rules.push(text));
    return rules;
  }

  fileAt(path: Path): NamedFile | undefined {
    const written = valueAt(this.#source.tree, path);
    if (typeof written !== 'string') return undefined;
    const name = this.#unresolved.has(idOf(path)) ? undefined : String(valueAt(this.#tree, path)).trim();
    return { path, written, name };
  }

  needed([key]: Path): boolean {
    const section = SECTIONS.find((name) => name === simplify(String(key)));
    return section === undefined || this.needs.includes(section);
  }

  locate(path: Path): string {
    const { file = this.#source.file, line } = placeAt(this.#source.places, path);
    return `${file}:${line}`;
  }

  report(path: Path, cause: string): void {
    this.problems.push(`${this.locate(path)}: ${cause}`);
  }

  /**
   * Throws the problems, if there are any. `texts` has each named file under its name as written, and
   * `faults` says why a map file is not among them.
   */
  toConfig(texts: ReadonlyMap<string, string>, faults?: ReadonlyMap<string, string>): Config {
    if (!this.#settings || this.problems.length > 0) throw new ConfigError(this.problems);
    const { folder, places } = this.#source;
    const { app, pools } = this.#settings;
    const byName = new Map(this.files.map(({ name, written }) => [name, texts.get(written)]));
    return {
      ...this.#settings,
      folder,
      app: app ? resolve(folder, app) : '',
      pools: inWrittenOrder(pools, placeAt(places, ['pools'])),
      locate: (path) => this.locate(path),
      readFile(name) {
        const text = byName.get(name.trim()) ?? texts.get(name.trim());
        const fault = faults?.get(name.trim());
        if (fault) throw new Error(`the file "${name}" ${fault}`);
        if (text === undefined) throw new Error(`the configuration names no file "${name}" in a valve's file option`);
        return text;
      },
    };
  }

  #expand(written: string, path: Path, env: Environment): string {
    if (!written.includes('${') || isInlineRule(path)) return written;
    if (isPattern(path) && !placeAt(this.#source.places, path).expands) return written;
    const { text, unset, fault } = expand(written, env);
    if (fault || unset.length > 0) {
      this.#unresolved.add(idOf(path));
      if (path.at(-2) === 'url') this.#unresolved.add(idOf(path.slice(0, -1)));
    }
    if (fault) this.report(path, `${nameOf(path)} ${fault}`);
    for (const name of this.needed(path) ? unset : []) {
      this.report(path, `the environment variable ${name} is not set; set it, or write \${${name}:-default}`);
    }
    return text;
  }

  /**
   * A value with a variable missing cannot be judged. Where the schema refuses it, it is left out, and so is whatever
   * cannot stand without it: either this member does not need it, or the variable has been reported.
   */
  #validate(): Validation<Settings> {
    let tree = withJdbcUrls(this.#tree);
    let result = validate(configSchema, tree, this.#source.tree);
    const real = result.mistakes?.filter(({ path }) => !this.#unresolved.has(idOf(path))) ?? [];
    if (real.length > 0) return { mistakes: real };
    while (result.mistakes) {
      const [{ path }] = result.mistakes as [Mistake];
      const smaller = without(tree, path);
      if (smaller === undefined) break;
      tree = smaller;
      result = validate(configSchema, tree, this.#source.tree);
    }
    return result;
  }
}

/** File by file, in the order in which they were laid over one another, and then by line. */
function inWrittenOrder(pools: readonly PoolSettings[], place: Place): PoolSettings[] {
  const files = place.within.map(([name]) => placeAt(place, [name]).file);
  return pools.toSorted((a, b) => {
    const [first, second] = [placeAt(place, [a.name]), placeAt(place, [b.name])];
    return files.indexOf(first.file) - files.indexOf(second.file) || first.line - second.line;
  });
}

function withJdbcUrls(value: unknown, path: readonly string[] = ['logging', 'appenders', '*', 'url']): unknown {
  const [wanted, ...rest] = path;
  if (wanted === undefined) return fromJdbc(value);
  if (!isMapping(value)) return value;
  return Object.fromEntries(
    Object.entries(value).map(([key, item]) => [
      key,
      wanted === '*' || wanted === key ? withJdbcUrls(item, rest) : item,
    ]),
  );
}

/** `${…}` has a meaning of its own in a pattern, as in nginx's. A rolling pattern is a file's name, where it has none. */
function isPattern(path: Path): boolean {
  const [section, list, , ...rest] = path;
  if (idOf([section ?? '', list ?? '', ...rest]) === idOf(['logging', 'appenders', 'rolling', 'pattern'])) return false;
  return path.some((key) => simplify(String(key)) === 'pattern');
}

/** As in a rule file, `${…}` is a map's lookup there. */
function isInlineRule([section, , valve, option]: Path): boolean {
  return valve === 'rewrite' && idOf([section ?? '', option ?? '']) === idOf(['valves', 'rules']);
}

/** A copy that lacks the setting at `path`, or else the nearest one around it. Undefined where it has none of them. */
function without(tree: unknown, [key, ...rest]: Path): unknown {
  if (key === undefined || !isMapping(tree)) return undefined;
  const name = Object.hasOwn(tree, key) ? String(key) : Object.keys(tree).find((each) => idOf([each]) === idOf([key]));
  if (name === undefined) return undefined;
  const { [name]: inner, ...others } = tree;
  const smaller = without(inner, rest);
  return smaller === undefined ? others : { ...tree, [name]: smaller };
}
