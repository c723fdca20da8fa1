import { z } from 'zod';
import { decode, detached, encode, ProtocolError } from '../protocol/codec.ts';
import type { Config, Section } from './config.ts';
import { MAX_FILES } from './reader.ts';
import { Resolution, type Source } from './resolve.ts';
import type { Place } from './tree.ts';
import type { Environment } from './variables.ts';

export const SNAPSHOT_VERSION = 1;

/**
 * A configuration and the files that it names, as they were written: no value from the environment is in it. It holds
 * the `tree` that includes, profiles and logback files add up to beside the main file's `text`, which spares every
 * member and thread the loading of a parser.
 */
export interface Snapshot extends Source {
  version: typeof SNAPSHOT_VERSION;
  text: string;
  files: [written: string, text: string][];
}

const place: z.ZodType<Place> = z.object({
  line: z.int(),
  file: z.string().optional(),
  expands: z.boolean().optional(),
  within: z.array(z.tuple([z.string(), z.lazy(() => place)])),
});

const snapshotSchema = z.object({
  version: z.literal(SNAPSHOT_VERSION),
  file: z.string(),
  folder: z.string(),
  text: z.string(),
  tree: z.record(z.string(), z.unknown()),
  places: place,
  files: z.array(z.tuple([z.string(), z.string()])).max(MAX_FILES),
});

export function encodeSnapshot(snapshot: Snapshot): Uint8Array {
  return detached(encode(snapshot));
}

export function decodeSnapshot(bytes: Uint8Array): Snapshot {
  let version: number | undefined;
  try {
    const value = decode(bytes);
    version = z.object({ version: z.int() }).parse(value).version;
    return snapshotSchema.parse(value);
  } catch (cause) {
    const fault =
      version === undefined || version === SNAPSHOT_VERSION
        ? 'is damaged'
        : `has format ${version}, and this release reads format ${SNAPSHOT_VERSION}`;
    throw new ProtocolError(`the configuration snapshot ${fault}`, { cause });
  }
}

/** The configuration in this member's environment. A variable must be set only under a section in `needs`. */
export function restoreConfig(snapshot: Snapshot, options: { needs: readonly Section[]; env?: Environment }): Config {
  return new Resolution(snapshot, options).toConfig(new Map(snapshot.files));
}
