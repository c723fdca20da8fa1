import { decode, detached, encode, ProtocolError } from '../protocol/codec.ts';
import { fromAccessTuple, type AccessRecord } from './access-record.ts';
import { decodeLogEvent, MAX_NAME, type LogEvent } from './events.ts';
import { isCount, isList, isText } from './guards.ts';

/** Fields may be appended to a batch or an event without a new version. */
const VERSION = 1;

export type EventKind = 'access' | 'log';

/** A source numbers its batches 1, 2, 3, …, so a destination can remember cheaply which it has. */
export interface BatchId {
  source: string;
  sequence: number;
}

/** One JetStream message. It holds events of one kind, so one of the two lists is empty. */
export interface Batch extends BatchId {
  access: AccessRecord[];
  logs: LogEvent[];
  /** How many of its events could not be read. */
  unreadable: number;
}

/** `events` are access tuples, or encoded log events. */
export function encodeBatch(kind: EventKind, { source, sequence }: BatchId, events: readonly unknown[]): Uint8Array {
  return detached(encode([VERSION, kind, source, sequence, events]));
}

export function decodeBatch(bytes: Uint8Array): Batch {
  const [version, kind, source, sequence, events] = fieldsOf(bytes);
  if (isCount(version) && version > VERSION) {
    throw new ProtocolError(`its format is version ${version}, and this release reads ${VERSION}`);
  }
  const identified = isText(source) && source.length <= MAX_NAME && isCount(sequence);
  if (version !== VERSION || (kind !== 'access' && kind !== 'log') || !identified || !isList(events)) {
    throw new ProtocolError('not a batch of events');
  }
  const batch: Batch = { source, sequence, access: [], logs: [], unreadable: 0 };
  for (const event of events) {
    try {
      if (kind === 'access') batch.access.push(fromAccessTuple(event));
      else batch.logs.push(decodeLogEvent(event));
    } catch {
      batch.unreadable++;
    }
  }
  return batch;
}

function fieldsOf(bytes: Uint8Array): unknown[] {
  const fields = decode(bytes);
  return isList(fields) ? fields : [];
}
