import type { ActorDefinition, ActorLookup } from '../../../../shared/app/actor.ts';
import type { App } from '../../../../shared/app/app.ts';
import type { Valve, ValveContext, ValveDefinition } from '../../../../shared/app/valve.ts';
import type { Config, ValveSettings } from '../../../../shared/config/config.ts';
import type { Path } from '../../../../shared/config/problems.ts';
import { messageOf } from '../../../../shared/errors.ts';
import { getLogger } from '../../../../shared/logging/logger.ts';
import { BUILT_IN_NAMES, loadBuiltIn } from '../../valves/index.ts';
import { compileScopes, type Exemption } from './scope.ts';
import { didYouMean, readOptions } from './valve-options.ts';

const FILE_AND_LINE = /^[^\n:]+(?::\\[^\n:]+)?:\d+: /;

/** One entry of the `valves` in penstock.yaml, ready to be initialised. */
export interface ValveEntry {
  readonly name: string;
  /** Its index in the `valves` of penstock.yaml. Undefined for the `tee` that a log pattern brings. */
  readonly listedAt: number | undefined;
  readonly valve: Valve;
  readonly context: ValveContext;
  readonly actors: readonly ActorDefinition[];
  readonly rerun: boolean;
  readonly guard: boolean;
  /** It changes URLs and serves nothing, so guards may wait for its outcome. */
  readonly onlyRewrites: boolean;
  /** Undefined for a valve that takes every request. */
  readonly exemption: Exemption | undefined;
}

/** Each is `file:line: cause`. */
export interface Findings {
  readonly mistakes: string[];
  readonly warnings: string[];
}

interface Surroundings extends Findings {
  readonly config: Config;
  readonly app: App;
  readonly actor: ActorLookup;
}

/** Makes the configured valves, and adds to the findings. */
export async function createValves(surroundings: Surroundings): Promise<ValveEntry[]> {
  const { config, app, mistakes } = surroundings;
  const ownNames = app.valves.map(({ name }) => name);
  for (const name of ownNames.filter((each, at) => ownNames.indexOf(each) < at)) {
    mistakes.push(`${config.locate(['app'])}: the application has two valves named '${name}'`);
  }

  const entries: ValveEntry[] = [];
  const tee = needsImplicitTee(config) && (await loadBuiltIn('tee'));
  if (tee) {
    const made = createValve(tee, { name: 'tee', options: {} }, 0, surroundings);
    entries.push(...made.map((entry) => ({ ...entry, listedAt: undefined })));
  }
  for (const [index, settings] of config.valves.entries()) {
    const { name } = settings;
    // The application's win, so that a new built-in never breaks an application that has its name.
    const definition = app.valves.find((own) => own.name === name) ?? (await loadBuiltIn(name));
    if (definition) {
      entries.push(...createValve(definition, settings, index, surroundings));
    } else {
      const hint = didYouMean(name, [...ownNames, ...BUILT_IN_NAMES]) || '; list it in the valves of defineApp';
      mistakes.push(`${config.locate(['valves', index])}: unknown valve '${name}'${hint}`);
    }
  }
  return entries;
}

/** nginx logs `$request_body` with nothing else set up. A `tee` of the user's own decides for itself what is kept. */
function needsImplicitTee({ valves, logging: { access, appenders } }: Config): boolean {
  if (valves.some(({ name }) => name === 'tee')) return false;
  return access.some((name) => {
    const appender = appenders[name];
    return appender && 'dialect' in appender && /\$\{?request_body\b/i.test(appender.pattern ?? '');
  });
}

/** Gives no entry where there is a mistake. */
function createValve(
  definition: ValveDefinition,
  { name, options, scope = {} }: ValveSettings,
  index: number,
  { config, app, actor, mistakes, warnings }: Surroundings,
): ValveEntry[] {
  const locate = (...path: Path): string => config.locate(['valves', index, name, ...path]);
  // A valve with rules knows better where the mistake is. Settings that were given as an object have no line.
  const hasPlace = (message: string): boolean => FILE_AND_LINE.test(message) || message.startsWith(`${locate()}: `);
  const placed = (message: string): string =>
    hasPlace(message) ? message : `${locate()}: valve '${name}': ${message}`;
  const names = config.valves.map((each) => each.name);
  try {
    const read = readOptions(definition.options, options);
    if ('issues' in read) {
      for (const { path, message } of read.issues) {
        mistakes.push([locate(...path), `valve '${name}'`, path.join('.'), message].filter(Boolean).join(': '));
      }
      return [];
    }
    const context: ValveContext = {
      log: getLogger(`valve.${name}`),
      folder: config.folder,
      allowEncodedSlash: config.allowEncodedSlash,
      app,
      neighbours: { before: names.slice(0, index), after: names.slice(index + 1) },
      actor,
      locate,
      readFile: (file) => config.readFile(file),
      warn: (message) => void warnings.push(placed(message)),
    };
    const valve = definition.create(read.options, context) as Valve | undefined;
    if (typeof valve?.invoke !== 'function') throw new TypeError('create must return { invoke }');
    const { actors, rerun, guard } = definition;
    const onlyRewrites = name === 'rewrite' && !app.valves.includes(definition);
    const exemption = compileScopes([scope, read.scope], guard);
    return [{ name, listedAt: index, valve, context, actors, rerun, guard, onlyRewrites, exemption }];
  } catch (error) {
    const message = messageOf(error);
    mistakes.push(...(hasPlace(message) ? message.split('\n') : [placed(message)]));
    return [];
  }
}
