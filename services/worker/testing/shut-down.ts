import { SHUT_DOWN } from '../../../shared/lifecycle/phases.ts';
import type { ApplicationRuntime } from '../thread/runtime.ts';
import type { LocalActors } from './local-actors.ts';

/** Ends an application that runs without a cluster. Every stage has its turn, and then the first failure is thrown. */
export async function shutDown(runtime: ApplicationRuntime, actors: LocalActors): Promise<void> {
  const failures: unknown[] = [];
  await actors.stop();
  for (const step of SHUT_DOWN) await runtime.runStep(step).catch((error: unknown) => failures.push(error));
  await runtime.stop();
  if (failures.length > 0) throw failures[0];
}
