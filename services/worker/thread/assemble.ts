import type { ActorDefinition } from '../../../shared/app/actor.ts';
import type { App } from '../../../shared/app/app.ts';
import type { Config } from '../../../shared/config/config.ts';
import { ActorCaller, NO_ORIGIN } from './actors/caller.ts';
import { endpointStage } from './endpoints/endpoint-stage.ts';
import { valveStage, type Stage } from './pipeline/valve-call.ts';
import { createValves, type ValveEntry } from './pipeline/valve-entries.ts';

export interface Assembly {
  readonly pipeline: Stage;
  readonly valves: readonly ValveEntry[];
  /** The application's, and those of the configured valves. */
  readonly actors: readonly ActorDefinition[];
  /** Each is `file:line: cause`. With any, the pipeline must not be used. */
  readonly mistakes: string[];
}

/** Joins an application and its configuration into a pipeline, and runs none of its handlers. */
export function assemble(config: Config, app: App, caller = new ActorCaller(config.actors)): Assembly {
  const mistakes: string[] = [];
  const endpoints = endpointStage(config, app.endpoints, mistakes);
  const valves = createValves(config, app.valves, caller.lookup(NO_ORIGIN), mistakes);
  const pipeline = valves.reduceRight((rest, { name, valve }) => valveStage(name, valve, rest), endpoints);
  const actors = [...new Set([app, ...valves].flatMap((owner) => owner.actors))];
  for (const { name } of actors.filter((actor, at) => actors.findIndex((other) => other.name === actor.name) < at)) {
    mistakes.push(`${config.locate(['app'])}: the application and its valves have two actors named '${name}'`);
  }
  caller.register(actors);
  return { pipeline, valves, actors, mistakes };
}
