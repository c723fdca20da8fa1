import type { ActorDefinition, ActorLookup } from '../../../../shared/app/actor.ts';
import type { Valve, ValveContext, ValveDefinition } from '../../../../shared/app/valve.ts';
import type { Config } from '../../../../shared/config/config.ts';
import { suggest } from '../../../../shared/config/suggest.ts';
import { messageOf } from '../../../../shared/errors.ts';
import { getLogger } from '../../../../shared/logging/logger.ts';

/** The valves that penstock.yaml can name without the application's defining them. */
const BUILT_IN: readonly ValveDefinition[] = [];

/** One entry of the `valves` in penstock.yaml, ready to be initialised. */
export interface ValveEntry {
  readonly name: string;
  readonly valve: Valve;
  readonly context: ValveContext;
  readonly actors: readonly ActorDefinition[];
}

/** Makes the configured valves. Each mistake is added to `mistakes` as `file:line: cause`. */
export function createValves(
  config: Config,
  own: readonly ValveDefinition[],
  actor: ActorLookup,
  mistakes: string[],
): ValveEntry[] {
  // The application's come last and win, so that a new built-in never breaks an application that has its name.
  const definitions = new Map([...BUILT_IN, ...own].map((definition) => [definition.name, definition]));
  for (const { name } of own.filter((valve, at) => own.findIndex((other) => other.name === valve.name) < at)) {
    mistakes.push(`${config.locate(['app'])}: the application has two valves named '${name}'`);
  }

  return config.valves.flatMap(({ name, options }, index) => {
    const refuse = (cause: string, path: readonly PropertyKey[] = []): [] => {
      mistakes.push(`${config.locate(['valves', index, ...path])}: ${cause}`);
      return [];
    };
    const definition = definitions.get(name);
    if (!definition) return refuse(unknownValve(name, [...definitions.keys()]));
    try {
      const checked = checkOptions(definition, options);
      if ('issues' in checked) {
        return checked.issues.flatMap(({ path, message }) =>
          refuse([`valve '${name}'`, path.join('.'), message].filter(Boolean).join(': '), [name, ...path]),
        );
      }
      const context = { log: getLogger(`valve.${name}`), readFile: (file: string) => config.readFile(file), actor };
      const valve = definition.create(checked.options, context) as Valve | undefined;
      if (typeof valve?.invoke !== 'function') return refuse(`valve '${name}': create must return { invoke }`);
      return [{ name, valve, context, actors: definition.actors }];
    } catch (error) {
      // A valve that reads a file of rules knows better where the mistake is.
      if (!/^\S+:\d+: /.test(messageOf(error))) return refuse(`valve '${name}': ${messageOf(error)}`);
      mistakes.push(...messageOf(error).split('\n'));
      return [];
    }
  });
}

type Checked = { options: unknown } | { issues: readonly { path: readonly PropertyKey[]; message: string }[] };

function checkOptions({ options: schema }: ValveDefinition, given: unknown): Checked {
  const absent = given === undefined || given === null;
  if (!schema) {
    const empty = absent || JSON.stringify(given) === '{}';
    return empty ? { options: undefined } : { issues: [{ path: [], message: 'it takes no options' }] };
  }
  let result = schema.safeParse(given ?? undefined);
  // A bare name stands for an empty set of options, so that their defaults apply.
  if (absent && !result.success) result = schema.safeParse({});
  if (!result.success) return { issues: result.error.issues };

  // As everywhere in penstock.yaml an unknown key is a mistake, though `z.object` would drop it silently.
  const { shape, catchall } = schema.def as { shape?: object; catchall?: unknown };
  const known = Object.keys(shape ?? {});
  const unknown = shape && !catchall ? Object.keys(given ?? {}).filter((key) => !known.includes(key)) : [];
  if (unknown.length === 0) return { options: result.data };
  return { issues: unknown.map((key) => ({ path: [key], message: `unknown option${didYouMean(key, known)}` })) };
}

function unknownValve(name: string, known: string[]): string {
  return `unknown valve '${name}'${didYouMean(name, known) || '; list it in the valves of defineApp'}`;
}

function didYouMean(word: string, candidates: string[]): string {
  const guess = suggest(word, candidates);
  return guess === undefined ? '' : `; did you mean '${guess}'?`;
}
