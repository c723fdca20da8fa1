import type { ActorDefinition } from '../../../../shared/app/actor.ts';
import { decode, detached, encode, ProtocolError } from '../../../../shared/protocol/codec.ts';
import { binary, listOf, nullable, number, objectOf, text, tupleOf } from '../../../../shared/protocol/shape.ts';
import type { LaneReceipts } from './receipts.ts';
import { parseValue, stringifyValue } from './values.ts';

const FORMAT = 1;

export interface Reminder {
  /** Tells it from an earlier one of the same name and time. Older records have none. */
  readonly id?: string;
  readonly name: string;
  readonly method: string;
  /** As `stringifyValue` gives them. */
  readonly args: string;
  readonly due: number;
  readonly every: number | null;
  /** Later than `due` after a failure. */
  readonly next: number;
  readonly failures: number;
}

/** All that a call can change. It is never changed in place, so a call that throws has nothing to undo. */
export interface Contents {
  /** As `stringifyValue` gives it. */
  readonly state: string;
  /** The state is what `initial` gave, and is not stored. */
  readonly blank: boolean;
  readonly reminders: readonly Reminder[];
  readonly expiresAt: number | null;
}

/** What is stored for one actor: a MessagePack list of the format's version and this. */
export interface ActorRecord {
  /** The application's version of the state's shape. */
  readonly version: number;
  readonly state: string | null;
  readonly reminders: readonly Reminder[];
  readonly expiresAt: number | null;
  readonly receipts: readonly LaneReceipts[];
  /** The entry of the due index that wakes this actor. It may be early, and is never late. */
  readonly alarm: { readonly id: number; readonly at: number } | null;
}

const isRecord = objectOf({
  version: number,
  state: nullable(text),
  reminders: listOf(
    objectOf({
      name: text,
      method: text,
      args: text,
      due: number,
      every: nullable(number),
      next: number,
      failures: number,
    }),
  ),
  expiresAt: nullable(number),
  receipts: listOf(tupleOf(text, number, number, listOf(tupleOf(text, nullable(binary))))),
  alarm: nullable(objectOf({ id: number, at: number })),
});

export function encodeRecord(record: ActorRecord): Uint8Array {
  return detached(encode([FORMAT, record]));
}

export function decodeRecord(bytes: Uint8Array): ActorRecord {
  // A copy, or the results in it would keep a whole network buffer alive.
  const stored = decode(detached(bytes));
  if (!Array.isArray(stored) || stored[0] !== FORMAT)
    throw new ProtocolError(`the stored record is not of format ${FORMAT}`);
  if (!isRecord(stored[1])) throw new ProtocolError('the stored record is damaged');
  return stored[1] as ActorRecord;
}

export function blankContents(definition: ActorDefinition, key: string): Contents {
  const state = stringifyValue(definition.initial(key), `the initial state of actor '${definition.name}'`);
  return { state, blank: true, reminders: [], expiresAt: null };
}

/** A migrated state is stored with the next change. */
export async function contentsOf(
  record: ActorRecord | null,
  definition: ActorDefinition,
  key: string,
): Promise<Contents> {
  if (!record) return blankContents(definition, key);
  const { reminders, expiresAt, version } = record;
  if (record.state === null || (expiresAt !== null && expiresAt <= Date.now())) {
    return { ...blankContents(definition, key), reminders, expiresAt };
  }
  let { state } = record;
  if (version !== definition.version) {
    const mismatch = `its state is of version ${version}, and the application's is ${definition.version}`;
    if (version > definition.version) throw new Error(mismatch);
    if (!definition.migrate) throw new Error(`${mismatch} with no migrate function`);
    const migrated: unknown = await definition.migrate(parseValue(state), version);
    if (migrated === undefined) throw new Error('migrate must return the new state');
    state = stringifyValue(migrated, `the migrated state of actor '${definition.name}'`);
  }
  return { state, blank: false, reminders, expiresAt };
}
