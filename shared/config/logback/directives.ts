import { hostname } from 'node:os';
import { compileJavaDate } from '../../logging/pattern/java-date.ts';
import { messageOf } from '../../errors.ts';
import type { Profiles } from '../profiles.ts';
import type { Sources } from '../sources.ts';
import { holds, matchesProfiles } from './conditions.ts';
import { LogbackError, parseProperties, Properties, variableFor } from './properties.ts';
import { classOf } from './reading.ts';
import { springResource } from './spring.ts';
import { parseXml, type Element } from './xml.ts';

/** Carries out includes, conditions and properties in the order of the file, and leaves the elements that remain. */
export class Directives {
  readonly #sources: Sources;
  readonly #profiles: Profiles;
  readonly #properties: Properties;

  constructor(sources: Sources, profiles: Profiles) {
    this.#sources = sources;
    this.#profiles = profiles;
    this.#properties = new Properties(sources.env);
  }

  /** The elements within a file's root. */
  readFile(file: string, text: string): Element[] {
    const root = parseXml(file, text);
    if (root.children.some(({ name }) => name === 'appenders' || name === 'loggers')) {
      this.#sources.report(root.place, 'this is a file for Log4j 2, not for logback');
    } else if (root.name === 'configuration' || root.name === 'included') {
      if (root.attributes.get('scan') === 'true')
        this.#sources.warn(root.place, 'scan is ignored: use penstock reload, or start with --watch');
      return this.#applyAll(root.children);
    } else {
      this.#sources.report(root.place, `the file must begin with <configuration> or <included>, not <${root.tag}>`);
    }
    return [];
  }

  #applyAll(elements: readonly Element[]): Element[] {
    return elements.flatMap((element) => {
      try {
        return this.#apply(element) ?? [];
      } catch (error) {
        if (!(error instanceof LogbackError)) throw error;
        this.#sources.report(element.place, error.message);
        return [];
      }
    });
  }

  #apply(element: Element): Element[] | undefined {
    switch (element.name) {
      case 'if':
        return this.#branch(element);
      case 'springprofile': {
        const expression = this.#properties.reveal(this.#required(element, 'name')) ?? '';
        return matchesProfiles(expression, (name) => this.#profiles.mention(name))
          ? this.#applyAll(element.children)
          : [];
      }
      case 'include':
        return this.#include(element, [element]);
      case 'includes':
        return this.#include(element, element.children);
      default:
        return this.#define(element) ? undefined : [this.#substituted(element)];
    }
  }

  #substituted(element: Element): Element {
    const substitute = (text: string): string => this.#properties.substitute(text.trim());
    const attributes = new Map([...element.attributes].map(([name, value]) => [name, substitute(value)]));
    return { ...element, attributes, text: substitute(element.text), children: this.#applyAll(element.children) };
  }

  #branch(element: Element): Element[] {
    const stray = element.children.find(({ name }) => name !== 'then' && name !== 'else');
    if (stray) throw new LogbackError(`<${stray.tag}> must be within <then> or <else>`);
    const condition = this.#properties.reveal(this.#required(element, 'condition'));
    if (condition === undefined) throw new LogbackError('a variable in the condition is not set');
    const isMet = holds(condition, (name) => this.#properties.reveal(this.#properties.substitute(`\${${name}}`)));
    const taken = element.children.filter(({ name }) => name === (isMet ? 'then' : 'else'));
    return this.#applyAll(taken.flatMap(({ children }) => children));
  }

  /** Reads the first of `choices` that exists. */
  #include(element: Element, choices: readonly Element[]): Element[] {
    const { place } = element;
    const names = choices.map((choice) => this.#fileName(choice));
    for (const name of names) {
      const file = this.#sources.find([name]) ?? this.#sources.find([name], place.file);
      if (file) return this.#sources.read(file, place, (text) => this.readFile(file, text)) ?? [];
      const builtIn = springResource(name);
      // Blank lines put all of it on the line of the include.
      if (builtIn) return this.readFile(place.file ?? name, '\n'.repeat(place.line - 1) + builtIn);
    }
    if (element.name === 'includes') this.#sources.warn(place, 'none of the files in <includes> exists');
    else if (!this.#isOptional(element)) this.#sources.reportMissing(place, names);
    return [];
  }

  /** Says whether the element is one that sets properties. */
  #define(element: Element): boolean {
    const set = (key: string, value: string): void => this.#properties.set(this.#required(element, key), value);
    switch (element.name) {
      case 'property':
      case 'variable':
      case 'substitutionproperty':
        if (element.attributes.has('file') || element.attributes.has('resource')) this.#readProperties(element);
        else set('name', this.#required(element, 'value'));
        return true;
      case 'springproperty': {
        const fallback = this.#optional(element, 'defaultvalue');
        const variable = variableFor(this.#required(element, 'source')).toUpperCase();
        set('name', `\${${variable}${fallback === undefined ? '' : `:-${fallback}`}}`);
        return true;
      }
      case 'timestamp':
        set('key', timestamp(this.#required(element, 'datePattern')));
        return true;
      case 'contextname':
        this.#properties.set('CONTEXT_NAME', this.#properties.substitute(element.text.trim()));
        return true;
      case 'define': {
        const value = this.#definerValue(element);
        if (value !== undefined) set('name', value);
        return true;
      }
      default:
        return false;
    }
  }

  #definerValue(element: Element): string | undefined {
    const kind = classOf(element);
    if (kind === 'CanonicalHostNamePropertyDefiner') return hostname();
    if (kind === 'FileExistsPropertyDefiner' || kind === 'ResourceExistsPropertyDefiner') {
      const name = this.#optional(element, 'path') ?? this.#required(element, 'resource');
      return String(this.#sources.find([name]) !== undefined);
    }
    const variable = variableFor(this.#required(element, 'name'));
    this.#sources.warn(element.place, `the class ${kind} is not run: the environment variable ${variable} stands in`);
    return undefined;
  }

  #readProperties(element: Element): void {
    const name = this.#fileName(element);
    const file = this.#sources.find([name]) ?? this.#sources.find([name], element.place.file);
    if (!file && !this.#isOptional(element)) this.#sources.reportMissing(element.place, [name]);
    const entries = file ? this.#sources.read(file, element.place, parseProperties) : [];
    for (const [key, value] of entries ?? []) this.#properties.set(key, value);
  }

  #fileName(element: Element): string {
    if (element.attributes.has('url')) throw new LogbackError('nothing is fetched from a URL; name a file');
    return this.#optional(element, 'resource') ?? this.#required(element, 'file');
  }

  #isOptional(element: Element): boolean {
    return this.#optional(element, 'optional')?.toLowerCase() === 'true';
  }

  #optional({ attributes, children }: Element, key: string): string | undefined {
    const written = attributes.get(key) ?? children.find(({ name }) => name === key)?.text;
    return written === undefined ? undefined : this.#properties.substitute(written.trim());
  }

  #required(element: Element, key: string): string {
    const value = this.#optional(element, key.toLowerCase());
    if (value === undefined) throw new LogbackError(`<${element.tag}> needs a ${key}`);
    return value;
  }
}

function timestamp(pattern: string): string {
  try {
    return compileJavaDate(pattern)(Date.now());
  } catch (error) {
    throw new LogbackError(messageOf(error));
  }
}
