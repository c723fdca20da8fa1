import type { ActorDefinition } from '../../../shared/app/actor.ts';
import type { App } from '../../../shared/app/app.ts';
import type { Config } from '../../../shared/config/config.ts';
import { ActorCaller, NO_ORIGIN } from './actors/caller.ts';
import { endpointStage } from './endpoints/endpoint-stage.ts';
import { chain } from './pipeline/chain.ts';
import type { Stage } from './pipeline/valve-call.ts';
import { createValves, type Findings, type ValveEntry } from './pipeline/valve-entries.ts';

/** With any mistake, the pipeline must not be used. */
export interface Assembly extends Findings {
  readonly pipeline: Stage;
  readonly valves: readonly ValveEntry[];
  /** The application's, and those of the configured valves. */
  readonly actors: readonly ActorDefinition[];
}

/** Joins an application and its configuration into a pipeline, and runs none of its handlers. */
export async function assemble(config: Config, app: App, caller = new ActorCaller(config.actors)): Promise<Assembly> {
  const mistakes: string[] = [];
  const warnings: string[] = [];
  const endpoints = endpointStage(config, app.endpoints, mistakes);
  const valves = await createValves({ config, app, actor: caller.lookup(NO_ORIGIN), mistakes, warnings });
  const pipeline = chain(valves, endpoints);
  const actors = [...new Set([app, ...valves].flatMap((owner) => owner.actors))];
  for (const { name } of actors.filter((actor, at) => actors.findIndex((other) => other.name === actor.name) < at)) {
    mistakes.push(`${config.locate(['app'])}: the application and its valves have two actors named '${name}'`);
  }
  caller.register(actors);
  return { pipeline, valves, actors, mistakes, warnings };
}
