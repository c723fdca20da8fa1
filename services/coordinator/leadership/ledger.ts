import { JetStreamApiCodes, JetStreamApiError, jetstream, jetstreamManager } from '@nats-io/jetstream';
import { Kvm } from '@nats-io/kv';
import { z } from 'zod';
import type { Bus } from '../../../shared/cluster/bus.ts';
import { decode, detached, encode, ProtocolError } from '../../../shared/protocol/codec.ts';
import { isMemberId } from '../../../shared/protocol/parcels.ts';

const BUCKET = 'penstock-cluster';
const KEY = 'ledger';
const VERSION = 1;
const TIMEOUT_MS = 2000;

const entrySchema = z.looseObject({
  number: z.int(),
  /** Its name and revision in the configuration store. */
  id: z.string(),
  revision: z.int(),
  createdAt: z.string(),
  cause: z.string(),
  digest: z.string(),
});
export type SnapshotEntry = z.infer<typeof entrySchema>;

// Loose, so that a leader passes on what a later release has added.
const ledgerSchema = z.looseObject({
  version: z.literal(VERSION),
  leader: z.object({ id: z.custom<string>(isMemberId), url: z.string() }).nullable(),
  /** The step of start-up that has been announced. */
  step: z.int().min(0),
  /** The oldest first. */
  snapshots: z.array(entrySchema),
  /** The number of the one that serves. */
  active: z.int().nullable(),
  /** The digest of the files as they were when last loaded with success. */
  loaded: z.string().nullable(),
});

/** The lease and all that a leader decides, in one value: whoever has lost the lease can write none of it. */
export type Ledger = z.infer<typeof ledgerSchema>;

export const BLANK_LEDGER: Ledger = {
  version: VERSION,
  leader: null,
  step: 0,
  snapshots: [],
  active: null,
  loaded: null,
};

export function activeEntry({ snapshots, active }: Ledger): SnapshotEntry | undefined {
  return snapshots.find(({ number }) => number === active);
}

/** The revision is 0 where there is none yet. It asks the stream's leader, as a replica may lag. */
export async function readLedger(bus: Bus): Promise<{ ledger: Ledger; revision: number }> {
  const { streams } = await jetstreamManager(bus.connection, { checkAPI: false, timeout: TIMEOUT_MS });
  try {
    const message = await streams.getMessage(`KV_${BUCKET}`, { last_by_subj: `$KV.${BUCKET}.${KEY}` });
    if (message) return { ledger: decodeLedger(message.data), revision: message.seq };
  } catch (error) {
    if (!(error instanceof JetStreamApiError && error.code === JetStreamApiCodes.StreamNotFound)) throw error;
    await new Kvm(bus.connection).create(BUCKET, { history: 8, replicas: bus.replicas });
  }
  return { ledger: BLANK_LEDGER, revision: 0 };
}

/** Fails unless the stored ledger is still at revision `previousSeq`. Gives the new revision. */
export async function writeLedger(bus: Bus, ledger: Ledger, previousSeq: number): Promise<number> {
  const bucket = await new Kvm(jetstream(bus.connection, { timeout: TIMEOUT_MS })).open(BUCKET);
  return bucket.put(KEY, detached(encode(ledger)), { previousSeq });
}

function decodeLedger(bytes: Uint8Array): Ledger {
  try {
    return ledgerSchema.parse(decode(bytes));
  } catch (cause) {
    throw new ProtocolError(`the ledger in the bucket ${BUCKET} is damaged, or not of format ${VERSION}`, { cause });
  }
}
