// Each snapshot has a key of its own, so that no number of proposals can push out the one that serves.
import { randomUUID } from 'node:crypto';
import { gunzipSync, gzipSync } from 'node:zlib';
import { jetstreamManager } from '@nats-io/jetstream';
import { Kvm } from '@nats-io/kv';
import { ConfigError } from '../config/problems.ts';
import { decodeSnapshot, encodeSnapshot, type Snapshot } from '../config/snapshot.ts';
import type { Bus } from './bus.ts';
import { patiently } from './jetstream.ts';

const BUCKET = 'penstock-config';
const STREAM = `KV_${BUCKET}`;
const PREFIX = `$KV.${BUCKET}.snapshot.`;
const ROOM_FOR_HEADERS = 1024;

/** Returns the revision by which members fetch it. */
export async function storeSnapshot(bus: Bus, snapshot: Snapshot, id: string = randomUUID()): Promise<number> {
  const bytes = gzipSync(encodeSnapshot(snapshot));
  const limit = bus.maxPayload - ROOM_FOR_HEADERS;
  if (bytes.length > limit) {
    const size = `the configuration and its files take ${bytes.length} bytes compressed`;
    throw new ConfigError([`${snapshot.file}:1: ${size}, and NATS's max_payload allows ${limit}`]);
  }
  const bucket = await patiently(bus.connection, () =>
    new Kvm(bus.connection).create(BUCKET, { replicas: bus.replicas }),
  );
  return bucket.put(`snapshot.${id}`, bytes);
}

/** Asks the stream's leader, as a replica may not have the revision yet. */
export async function fetchSnapshot(bus: Bus, revision: number): Promise<Snapshot> {
  const { streams } = await jetstreamManager(bus.connection, { checkAPI: false });
  const message = await streams.getMessage(STREAM, { seq: revision });
  if (!message) throw new Error(`revision ${revision} of the configuration is not in NATS`);
  return decodeSnapshot(gunzipSync(message.data));
}

export async function storedSnapshotIds(bus: Bus): Promise<string[]> {
  const { streams } = await jetstreamManager(bus.connection, { checkAPI: false });
  const { state } = await streams.info(STREAM, { subjects_filter: `${PREFIX}*` });
  return Object.keys(state.subjects ?? {}).map((subject) => subject.slice(PREFIX.length));
}

export async function removeSnapshot(bus: Bus, id: string): Promise<void> {
  const { streams } = await jetstreamManager(bus.connection, { checkAPI: false });
  await streams.purge(STREAM, { filter: PREFIX + id });
}
