import { listOf, mappingOf, type Layer } from '../layer.ts';
import type { Sources } from '../sources.ts';
import type { Place } from '../tree.ts';
import type { Element } from './xml.ts';

export type Settings = Record<string, Layer | undefined>;

/** Without its package, which differs between logback's modules and releases. */
export function classOf({ attributes }: Element): string {
  return attributes.get('class')?.split('.').at(-1)?.trim() ?? '';
}

/** An element that remembers which of its parts were asked for, so that none is passed over in silence. */
export class Reading {
  readonly tag: string;
  readonly kind: string;
  readonly place: Place;
  readonly #element: Element;
  readonly #sources: Sources;
  readonly #asked = new Set<string>();
  readonly #parts = new Map<Element, Reading>();

  constructor(element: Element, sources: Sources) {
    this.tag = element.name;
    this.kind = classOf(element);
    this.place = { ...element.place, expands: true };
    this.#element = element;
    this.#sources = sources;
  }

  all(...names: string[]): Reading[] {
    this.pass(...names);
    const children = this.#element.children.filter((child) => names.some((name) => child.name === name.toLowerCase()));
    return children.map((child) => {
      const part = this.#parts.get(child) ?? new Reading(child, this.#sources);
      this.#parts.set(child, part);
      return part;
    });
  }

  /** The last, as a later one overwrites an earlier. */
  part(name: string): Reading | undefined {
    return this.all(name).at(-1);
  }

  /** The texts of the children of that name, or else of the attribute. Empty ones count as absent. */
  texts(name: string, change: (text: string) => string = String): Layer[] {
    const children = this.all(name).map((part) => {
      const { text, attributes } = part.#element;
      return { text: text || attributes.get('value'), place: part.place };
    });
    const given = [{ text: this.#element.attributes.get(name.toLowerCase()), place: this.place }, ...children];
    return given.flatMap(({ text, place }) => (text ? [{ value: change(text), place }] : []));
  }

  setting(name: string, change?: (text: string) => string): Layer | undefined {
    return this.texts(name, change).at(-1);
  }

  text(name: string): string | undefined {
    return this.setting(name)?.value as string | undefined;
  }

  literal(value: unknown): Layer {
    return { value, place: this.place };
  }

  mapping(settings: Settings): Layer {
    return mappingOf(this.place, Object.entries(settings));
  }

  list(items: readonly Layer[]): Layer {
    return listOf(this.place, items);
  }

  /** For what makes no difference here. */
  pass(...names: string[]): void {
    for (const name of names) this.#asked.add(name.toLowerCase());
  }

  passAll(): void {
    this.pass(...this.#element.children.map(({ name }) => name));
  }

  warn(cause: string): void {
    this.#sources.warn(this.place, cause);
  }

  /** Warns where a setting is given with a value that `harmless` does not match. */
  expect(name: string, harmless: RegExp, consequence: string): void {
    const setting = this.setting(name);
    if (!setting || harmless.test(String(setting.value))) return;
    this.#sources.warn(setting.place, `<${name}> is ignored: ${consequence}`);
  }

  refuse(cause: string): void {
    this.#sources.report(this.place, cause);
  }

  warnOfTheRest(): void {
    for (const { name, tag, place } of this.#element.children) {
      if (!this.#asked.has(name)) this.#sources.warn(place, `<${tag}> in <${this.#element.tag}> is ignored`);
    }
    for (const part of this.#parts.values()) part.warnOfTheRest();
  }
}
