import { createHash } from 'node:crypto';
import type { Snapshot } from '../../../shared/config/snapshot.ts';
import type { Ledger, SnapshotEntry } from '../leadership/ledger.ts';

const SNAPSHOTS_KEPT = 20;

/** Where a snapshot is in the configuration store. */
export type Stored = Pick<SnapshotEntry, 'id' | 'revision'>;

/** Equal for the same files in the same folder, however the path to them was spelt. */
export function digestOf({ folder, text, tree, files }: Snapshot): string {
  return createHash('sha256')
    .update(JSON.stringify([folder, text, tree, files]))
    .digest('hex');
}

/** The change to the ledger by which files that were just loaded become the next snapshot, and the active one. */
export function withNew({ snapshots }: Ledger, stored: Stored, digest: string, cause: string): Partial<Ledger> {
  const number = (snapshots.at(-1)?.number ?? 0) + 1;
  const entry = { ...stored, number, digest, cause, createdAt: new Date().toISOString() };
  return { snapshots: [...snapshots, entry].slice(-SNAPSHOTS_KEPT), active: number, loaded: digest };
}

/** The same for a rollback. It leaves `loaded` alone, so files that have not changed do not undo it at the next start. */
export function withRestored({ snapshots }: Ledger, stored: Stored, number: number): Partial<Ledger> {
  const restored = snapshots.map((entry) => (entry.number === number ? { ...entry, ...stored } : entry));
  return { snapshots: restored, active: number };
}
