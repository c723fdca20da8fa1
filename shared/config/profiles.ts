import { suggest } from './suggest.ts';

/** The names in `--profile prod,eu`. */
export function profileNames(list = ''): string[] {
  return [...new Set(list.split(',').map((name) => name.trim()))].filter(Boolean);
}

/** The profiles that were chosen, and those that the files know of. */
export class Profiles {
  readonly #chosen: readonly string[];
  readonly #known = new Set<string>();

  constructor(chosen: readonly string[]) {
    this.#chosen = chosen;
  }

  /** Notes that a file knows the profile, and says whether it is active. As in Spring, `default` is if no other is. */
  mention(name: string): boolean {
    this.#known.add(name);
    return this.#chosen.length > 0 ? this.#chosen.includes(name) : name === 'default';
  }

  mistakes(): string[] {
    return this.#chosen
      .filter((name) => !this.#known.has(name))
      .map((name) => {
        const meant = suggest(name, this.#known);
        const hint = meant ? `; did you mean "${meant}"?` : ` (there are: ${[...this.#known].join(', ') || 'none'})`;
        return `there is no profile named "${name}"${hint}`;
      });
  }
}
