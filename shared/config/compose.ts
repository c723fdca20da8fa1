// Puts penstock.yaml together: includes lie under the file that names them, and profiles over everything.
import { z } from 'zod';
import { childrenOf, itemsOf, layerAt, mappingOf, omit, overlay, type Layer } from './layer.ts';
import { withLogback } from './logback/logging.ts';
import { Profiles } from './profiles.ts';
import { configSchema } from './schema.ts';
import type { Sources } from './sources.ts';
import { isMapping, placeAt, valueAt } from './tree.ts';
import { validate } from './validate.ts';
import { parseYaml } from './yaml.ts';

const fileName = z.string().trim().min(1);
export const includeSchema = z.strictObject({
  include: z
    .strictObject({
      file: fileName.optional(),
      first: z.array(fileName).min(1).optional(),
      optional: z.boolean().default(false),
    })
    .refine(({ file, first }) => !file !== !first, 'needs either a file, or first with a list of files'),
});

/** These keys are gone by the time the schema judges. */
const DIRECTIVES = ['include', 'profiles'];

export function compose(main: Layer, chosen: readonly string[], sources: Sources): Layer {
  const composer = new Composer(sources);
  const base = composer.flatten(main, true);
  const profiles = new Profiles(chosen);
  let settings = base;
  for (const [name] of composer.profiles) profiles.mention(name);
  for (const name of chosen) {
    for (const [, profile] of composer.profiles.filter(([defined]) => defined === name)) {
      settings = overlay(settings, composer.flatten(profile, false));
    }
  }
  for (const [name, profile] of composer.profiles) if (!chosen.includes(name)) checkKeys(base, profile, sources);
  settings = withLogback(settings, profiles, sources);
  // A file that could not be read may have been the one to define it.
  if (sources.problems.length > 0) return settings;
  for (const cause of profiles.mistakes()) sources.report(placeAt(main.place, ['profiles']), cause);
  return settings;
}

/** The values of a profile that is not chosen may need another machine, but its keys can be judged here. */
function checkKeys(base: Layer, profile: Layer, sources: Sources): void {
  const { value, place } = overlay(base, omit(profile, DIRECTIVES));
  for (const { path, cause } of validate(configSchema, value).mistakes ?? []) {
    const isOwn = valueAt(profile.value, path) !== undefined;
    if (isOwn && cause.startsWith('unknown key')) sources.report(placeAt(place, path), cause);
  }
}

class Composer {
  /** In the order in which they apply. Several files may add to one profile. */
  readonly profiles: [name: string, settings: Layer][] = [];
  readonly #sources: Sources;

  constructor(sources: Sources) {
    this.#sources = sources;
  }

  /** The settings of a file or a profile, over those that it includes. */
  flatten(layer: Layer, mayHaveProfiles: boolean): Layer {
    if (!isMapping(layer.value)) return layer;
    const included = itemsOf(layerAt(layer, ['include'])).flatMap((entry) => this.#include(entry, mayHaveProfiles));
    const profiles = layerAt(layer, ['profiles']);
    if (profiles && !mayHaveProfiles) this.#sources.report(profiles.place, 'a profile cannot hold profiles');
    else if (profiles && this.#isSettings(profiles, 'profiles')) {
      this.profiles.push(...childrenOf(profiles).filter(([name, each]) => this.#isSettings(each, `profiles.${name}`)));
    }
    return [...included, omit(layer, DIRECTIVES)].reduce((under, over) => overlay(under, over));
  }

  #include({ value, place }: Layer, mayHaveProfiles: boolean): Layer[] {
    const { value: entry, mistakes } = validate(includeSchema, { include: isMapping(value) ? value : { file: value } });
    if (mistakes) {
      for (const { path, cause } of mistakes) this.#sources.report(placeAt(place, path.slice(1)), cause);
      return [];
    }
    const { file: only = '', first: names = [only], optional } = entry.include;
    const file = this.#sources.find(names, place.file);
    if (file === undefined) {
      if (!optional) this.#sources.reportMissing(place, names);
      return [];
    }
    const layer = this.#sources.read(file, place, (text) => {
      const { problems, ...parsed } = parseYaml(file, text);
      this.#sources.problems.push(...problems);
      const own = { value: parsed.value, place: { ...parsed.place, file } };
      if (!this.#isSettings(own, 'an included file')) return undefined;
      return own.value === null ? mappingOf(own.place, []) : this.flatten(own, mayHaveProfiles);
    });
    return layer ? [layer] : [];
  }

  #isSettings({ value, place }: Layer, what: string): boolean {
    if (value === null || isMapping(value)) return true;
    this.#sources.report(place, `${what} must be a mapping of keys to values`);
    return false;
  }
}
