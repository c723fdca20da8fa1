import { jetstreamManager, JetStreamApiCodes, JetStreamApiError, RetentionPolicy } from '@nats-io/jetstream';
import type { JetStreamClient, JetStreamManager } from '@nats-io/jetstream';
import { Kvm } from '@nats-io/kv';
import { headers, type MsgHdrs, type NatsConnection } from '@nats-io/transport-node';
import { patiently } from '../../../../shared/cluster/jetstream.ts';
import { ABSENT, NOTHING_STORED, type ActorStore, type Alarm, type Stored } from './store.ts';

const BUCKET = 'penstock-actors';
const RECORDS = `KV_${BUCKET}`;
const ALARMS = 'penstock-actor-alarms';
/** The last token is the version of the format. */
const ALARM_SUBJECT = 'penstock-actor-alarms.1';
const WRONG_LAST_SEQUENCE = [10071, 10164];

/** Records in a JetStream KV bucket, and alarms in a stream beside it. */
export class KvActorStore implements ActorStore {
  readonly #manager: JetStreamManager;
  readonly #client: JetStreamClient;
  readonly #create: () => Promise<void>;
  #creating: Promise<void> | undefined;

  private constructor(manager: JetStreamManager, create: () => Promise<void>) {
    this.#create = create;
    this.#manager = manager;
    this.#client = manager.jetstream();
  }

  /** Creates the bucket and the stream, with this many replicas, unless they exist. */
  static async open(connection: NatsConnection, replicas: number): Promise<KvActorStore> {
    const manager = await jetstreamManager(connection, { checkAPI: false });
    const create = async (): Promise<void> => {
      await new Kvm(connection).create(BUCKET, { history: 1, replicas });
      await manager.streams.info(ALARMS).catch(() =>
        manager.streams.add({
          name: ALARMS,
          subjects: [`${ALARMS}.*`],
          retention: RetentionPolicy.Limits,
          num_replicas: replicas,
        }),
      );
    };
    await patiently(connection, create);
    return new KvActorStore(manager, create);
  }

  // Not `kv.get`: its direct gets may be answered by a replica that lags, and this request goes to the leader.
  async read(type: string, key: string): Promise<Stored> {
    const message = await this.#restoring(() =>
      this.#manager.streams.getMessage(RECORDS, { last_by_subj: subjectOf(type, key) }),
    );
    if (!message) return NOTHING_STORED;
    return { revision: message.seq, bytes: message.data.length > 0 ? message.data : null };
  }

  write(type: string, key: string, bytes: Uint8Array, revision: number): Promise<number | null> {
    return this.#publish(subjectOf(type, key), bytes, revision, headers());
  }

  async delete(type: string, key: string, revision: number): Promise<number | null> {
    const subject = subjectOf(type, key);
    const marker = headers();
    marker.set('KV-Operation', 'DEL');
    const deleted = await this.#publish(subject, new Uint8Array(), revision, marker);
    if (deleted === null) return null;
    // The marker would otherwise stay for ever, one for every session that there has been.
    await this.#manager.streams.purge(RECORDS, { filter: subject, seq: deleted + 1 });
    return ABSENT;
  }

  async addAlarm(type: string, key: string, at: number): Promise<number> {
    return (await this.#restoring(() => this.#client.publish(ALARM_SUBJECT, JSON.stringify([type, key, at])))).seq;
  }

  async removeAlarm(id: number): Promise<void> {
    try {
      await this.#manager.streams.deleteMessage(ALARMS, id, false);
    } catch (error) {
      // The server's code for a message that is gone differs between its releases.
      if (await this.#manager.streams.getMessage(ALARMS, { seq: id })) throw error;
    }
  }

  async watchAlarms(listener: (alarm: Alarm) => void): Promise<() => void> {
    const consumer = await this.#restoring(() =>
      this.#client.consumers.get(ALARMS, { filter_subjects: ALARM_SUBJECT }),
    );
    const messages = await consumer.consume({
      max_messages: 1000,
      callback(message) {
        const [type, key, at] = message.json<[string, string, number]>();
        listener({ id: message.seq, type, key, at });
      },
    });
    return () => messages.stop();
  }

  /** NATS may come back without its store. A write that fails for that is followed by a read. */
  async #restoring<Result>(action: () => Promise<Result>): Promise<Result> {
    try {
      return await action();
    } catch (error) {
      const notFound = error instanceof JetStreamApiError && error.code === JetStreamApiCodes.StreamNotFound;
      // To a publisher, a missing stream looks like a server without JetStream.
      if (!notFound && !(error instanceof Error && error.name === 'JetStreamNotEnabled')) throw error;
      await (this.#creating ??= this.#create().finally(() => (this.#creating = undefined)));
      return action();
    }
  }

  async #publish(subject: string, bytes: Uint8Array, revision: number, extra: MsgHdrs): Promise<number | null> {
    try {
      const options = { headers: extra, expect: { lastSubjectSequence: revision } };
      return (await this.#client.publish(subject, bytes, options)).seq;
    } catch (error) {
      if (error instanceof JetStreamApiError && WRONG_LAST_SEQUENCE.includes(error.code)) return null;
      throw error;
    }
  }
}

/** A KV key has few legal characters, and no empty token. UTF-16 keeps lone surrogates apart, which UTF-8 would not. */
function subjectOf(type: string, key: string): string {
  const token = /^[\w-]+$/.test(key) ? key : `=${Buffer.from(key, 'utf16le').toString('base64url')}`;
  return `$KV.${BUCKET}.${type.replaceAll('.', '/')}.${token}`;
}
