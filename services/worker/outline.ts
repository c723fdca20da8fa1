import type { PipelineOutline } from '../../shared/protocol/orders.ts';
import type { Generation } from './generation.ts';

/** What a generation runs, for the console. The valves' options are left out, as they may hold secrets. */
export function outlineOf(generation: Generation | undefined): PipelineOutline | null {
  const application = generation?.pools.get('default')?.outline;
  if (!application) return null;
  const { config } = generation.settings;
  return {
    valves: config.valves.map(({ name, scope }) => ({ name, ...scope })),
    pools: config.pools.map(({ name, paths, threads, timeout }) => ({ name, paths, threads, timeout })),
    ...application,
  };
}
