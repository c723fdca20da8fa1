import {
  DiscardPolicy,
  JetStreamApiCodes,
  JetStreamApiError,
  jetstreamManager,
  RetentionPolicy,
  StorageType,
} from '@nats-io/jetstream';
import { nanos } from '@nats-io/transport-node';
import type { Bus } from '../cluster/bus.ts';
import { patiently } from '../cluster/jetstream.ts';
import { messageOf } from '../errors.ts';
import type { EventKind } from './batch.ts';

export const EVENT_STREAM = 'penstock-events';
export const STREAM_MAX_AGE_MS = 7 * 24 * 3600 * 1000;
const STREAM_MAX_BYTES = 1024 ** 3;

export function eventSubject(kind: EventKind | '*'): string {
  return `penstock.events.${kind}`;
}

/** Waits for as long as JetStream is not ready. */
export function ensureEventStream(bus: Bus): Promise<void> {
  return patiently(bus.connection, () => createEventStream(bus));
}

/**
 * Creates the stream unless it exists, so limits that an operator has changed stay. It keeps events by its limits, as
 * retention by interest would drop those that arrive before a consumer. The sink removes what every appender has.
 */
export async function createEventStream(bus: Bus): Promise<void> {
  try {
    const { streams } = await jetstreamManager(bus.connection);
    try {
      await streams.info(EVENT_STREAM);
    } catch (error) {
      if (!(error instanceof JetStreamApiError && error.code === JetStreamApiCodes.StreamNotFound)) throw error;
      await streams.add({
        name: EVENT_STREAM,
        subjects: [eventSubject('*')],
        storage: StorageType.File,
        retention: RetentionPolicy.Limits,
        discard: DiscardPolicy.Old,
        num_replicas: bus.replicas,
        max_bytes: STREAM_MAX_BYTES,
        max_age: nanos(STREAM_MAX_AGE_MS),
      });
    }
  } catch (cause) {
    throw new Error(`cannot set up the JetStream stream ${EVENT_STREAM}: ${messageOf(cause)}`, { cause });
  }
}
