import { itemsOf, layerAt, mappingOf, overlay, type Layer } from '../layer.ts';
import { readAppender, type Side } from './appenders.ts';
import { levelOf, readFilter, readTurboFilter } from './filters.ts';
import type { Reading, Settings } from './reading.ts';

/** The names of the appenders that the files have added so far, with their settings. */
export type Appenders = Map<string, Layer>;

/** Follows one file's references from its loggers to its appenders. As in logback, one that nothing uses is not read. */
export class Wiring {
  readonly #configuration: Reading;
  readonly #side: Side;
  readonly #appenders: Appenders;
  readonly #defined = new Map<string, Reading>();
  readonly #used = new Map<Reading, { name: string; outerFilters: string }>();
  readonly #reached = new Set<Reading>();
  readonly #commonFilters: Layer[];

  constructor(configuration: Reading, side: Side, appenders: Appenders) {
    this.#configuration = configuration;
    this.#side = side;
    this.#appenders = appenders;
    this.#commonFilters =
      side === 'access'
        ? configuration.all('filter').flatMap(readFilter)
        : configuration.all('turboFilter').flatMap(readTurboFilter);
    for (const appender of configuration.all('appender')) {
      const name = appender.text('name');
      if (name === undefined) appender.refuse('an <appender> needs a name');
      else if (name.includes('${')) appender.refuse("an appender's name cannot come from the environment");
      else {
        if (this.#defined.has(name)) appender.warn(`this replaces an earlier appender named "${name}"`);
        this.#defined.set(name, appender);
      }
    }
  }

  /** The file's part of `logging`, but for its appenders. `wanted` are the names that penstock.yaml refers to. */
  read(wanted: readonly string[]): Settings {
    const configuration = this.#configuration;
    const settings =
      this.#side === 'access' ? { access: configuration.list(this.#follow(configuration)) } : this.#loggers();
    for (const [name, appender] of this.#defined) {
      if (wanted.includes(name) && !this.#reached.has(appender)) this.#use(appender, []);
    }
    for (const appender of configuration.all('appender').filter((each) => !this.#reached.has(each))) appender.passAll();
    for (const [name, appender] of this.#defined) {
      if (!this.#reached.has(appender)) appender.warn(`nothing refers to the appender "${name}"`);
    }
    configuration.pass('statusListener', 'shutdownHook', 'import');
    for (const stray of this.#side === 'access' ? configuration.all('root') : configuration.all('appender-ref')) {
      stray.refuse(
        `this belongs in the file that logging.${this.#side === 'access' ? 'logback' : 'logbackAccess'} names`,
      );
    }
    configuration.warnOfTheRest();
    return settings;
  }

  #loggers(): Settings {
    const configuration = this.#configuration;
    let root = configuration.mapping({ level: configuration.literal('DEBUG'), appenders: configuration.list([]) });
    const loggers = new Map<string, Layer>();
    const elements = configuration.all('root', 'logger');
    for (const element of elements) {
      const name = element.tag === 'root' ? 'ROOT' : element.text('name');
      if (name === undefined) element.refuse('a <logger> needs a name');
      else if (name.includes('${')) element.refuse("a logger's name cannot come from the environment");
      else if (name.toUpperCase() === 'ROOT') root = this.#logger(element, root, {});
      else loggers.set(name, this.#logger(element, loggers.get(name), { additivity: element.setting('additivity') }));
    }
    return { root, loggers: mappingOf(configuration.place, loggers) };
  }

  /** A logger that is named again keeps its appenders, and gains the new ones. */
  #logger(element: Reading, earlier: Layer | undefined, more: Settings): Layer {
    const level = element.setting('level', levelOf);
    const appenders = [...itemsOf(earlier && layerAt(earlier, ['appenders'])), ...this.#follow(element)];
    const logger = element.mapping({
      level: /^(inherited|null)$/i.test(String(level?.value)) ? undefined : level,
      appenders: element.list(appenders),
      ...more,
    });
    return earlier ? overlay(earlier, logger) : logger;
  }

  /** Our names for the appenders that `owner` refers to. */
  #follow(owner: Reading, outerFilters?: Layer[]): Layer[] {
    return owner.all('appender-ref').flatMap((reference) => {
      const name = reference.text('ref') ?? '';
      const appender = this.#defined.get(name);
      if (!appender) {
        const known = [...this.#defined.keys()].join(', ') || 'none';
        if (name.includes('${')) reference.refuse('a reference cannot come from the environment; choose with <if>');
        else reference.refuse(`there is no appender named "${name}" (there are: ${known})`);
      } else if (outerFilters && isAsync(appender)) reference.refuse('an AsyncAppender cannot refer to another');
      else return this.#use(appender, outerFilters ?? []).map(({ value }) => reference.literal(value));
      return [];
    });
  }

  #use(appender: Reading, outer: Layer[]): Layer[] {
    this.#reached.add(appender);
    const own = appender.all('filter').flatMap(readFilter);
    if (isAsync(appender)) {
      // Every appender is asynchronous here, so only its filters and its target matter.
      appender.pass('queueSize', 'discardingThreshold', 'neverBlock', 'maxFlushTime', 'includeCallerData');
      const targets = this.#follow(appender, own);
      if (appender.all('appender-ref').length === 0) appender.refuse('an AsyncAppender needs an <appender-ref>');
      return targets;
    }
    const outerFilters = JSON.stringify(outer.map(({ value }) => value));
    const use = this.#used.get(appender) ?? { name: this.#add(appender, [...outer, ...own]), outerFilters };
    this.#used.set(appender, use);
    if (use.outerFilters !== outerFilters || (own.length > 0 && outerFilters.includes('"accept"'))) {
      appender.refuse('the filters of the AsyncAppender that refers to this one must move here');
    }
    return [appender.literal(use.name)];
  }

  #add(appender: Reading, filters: Layer[]): string {
    const all = [...this.#commonFilters, ...filters];
    const name = freeName(appender.text('name') ?? '', this.#appenders);
    const settings = readAppender(appender, this.#side);
    this.#appenders.set(
      name,
      appender.mapping({ ...settings, filters: all.length > 0 ? appender.list(all) : undefined }),
    );
    return name;
  }
}

function isAsync({ kind }: Reading): boolean {
  return kind === 'AsyncAppender';
}

/** Our names have fewer characters to choose from, and both files may have a STDOUT. */
export function freeName(written: string, taken: Appenders): string {
  const wanted = written.replace(/[^\w-]|^_(?=_proto__$)/g, '-').slice(0, 58);
  let name = wanted;
  for (let number = 2; taken.has(name); number++) name = `${wanted}-${number}`;
  return name;
}
