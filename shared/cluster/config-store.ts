import { gunzipSync, gzipSync } from 'node:zlib';
import { Kvm } from '@nats-io/kv';
import { decodeSnapshot, encodeSnapshot, type Snapshot } from '../config/snapshot.ts';
import type { Bus } from './bus.ts';

const BUCKET = 'penstock-config';
const KEY = 'snapshot';
const REVISIONS_KEPT = 64;
const ROOM_FOR_HEADERS = 1024;

/** Returns the revision by which members fetch it. */
export async function storeSnapshot(bus: Bus, snapshot: Snapshot): Promise<number> {
  const bytes = gzipSync(encodeSnapshot(snapshot));
  const limit = bus.maxPayload - ROOM_FOR_HEADERS;
  if (bytes.length > limit) {
    throw new Error(
      `the configuration and its files take ${bytes.length} bytes compressed, and NATS's max_payload allows ${limit}`,
    );
  }
  const bucket = await new Kvm(bus.connection).create(BUCKET, { history: REVISIONS_KEPT });
  return bucket.put(KEY, bytes);
}

export async function fetchSnapshot(bus: Bus, revision: number): Promise<Snapshot> {
  const bucket = await new Kvm(bus.connection).open(BUCKET);
  const entry = await bucket.get(KEY, { revision });
  if (!entry) throw new Error(`revision ${revision} of the configuration is not in NATS`);
  return decodeSnapshot(gunzipSync(entry.value));
}
