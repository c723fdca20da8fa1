// What an operator asks of members, through a coordinator's admin API.
import { z } from 'zod';
import { THRESHOLDS } from '../logging/levels.ts';
import { topic } from './control.ts';

const levelOverrides = z.object({
  /** The higher replaces the lower, whole. It is 0 until a level has been changed. */
  edition: z.number(),
  levels: z.array(z.tuple([z.string(), z.enum(THRESHOLDS)])),
});
export type LevelOverrides = z.infer<typeof levelOverrides>;

const names = z.array(z.string());
const pipeline = z.object({
  valves: z.array(z.object({ name: z.string(), paths: names.optional(), hosts: names.optional() })),
  routes: z.array(z.object({ method: z.string(), url: z.string() })),
  pools: z.array(z.object({ name: z.string(), paths: names, threads: z.int(), timeout: z.number() })),
  /** Their types. */
  actors: names,
});
export type PipelineOutline = z.infer<typeof pipeline>;

/** The levels that differ from the configuration's, for every member. */
export const LEVEL_OVERRIDES = topic('penstock.levels', levelOverrides);

// A worker takes these as requests with no content, on the subject followed by its id. The schema is its answer's.
/** To stop as on SIGTERM. */
export const DRAIN = topic('penstock.drain', z.null());
/** Null until it has loaded the application. */
export const DESCRIBE = topic('penstock.describe', pipeline.nullable());
