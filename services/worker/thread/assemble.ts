import type { App } from '../../../shared/app/app.ts';
import type { Config } from '../../../shared/config/config.ts';
import { endpointStage } from './endpoints/endpoint-stage.ts';
import { valveStage, type Stage } from './pipeline/valve-call.ts';
import { createValves, type ValveEntry } from './pipeline/valve-entries.ts';

export interface Assembly {
  readonly pipeline: Stage;
  readonly valves: readonly ValveEntry[];
  /** Each is `file:line: cause`. With any, the pipeline must not be used. */
  readonly mistakes: string[];
}

/** Joins an application and its configuration into a pipeline, and runs none of its handlers. */
export function assemble(config: Config, app: App): Assembly {
  const mistakes: string[] = [];
  const endpoints = endpointStage(config, app.endpoints, mistakes);
  const valves = createValves(config, app.valves, mistakes);
  const pipeline = valves.reduceRight((rest, { name, valve }) => valveStage(name, valve, rest), endpoints);
  return { pipeline, valves, mistakes };
}
