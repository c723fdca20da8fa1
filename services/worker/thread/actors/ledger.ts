import { Condition } from '../../../../shared/async.ts';
import { MOVED, type ActorReply } from '../../../../shared/protocol/actor-call.ts';
import type { AlarmClock } from './alarm-clock.ts';
import { Receipts, type LaneReceipts } from './receipts.ts';
import { encodeRecord, type ActorRecord, type Contents } from './record.ts';
import type { ActorStore } from './store.ts';
import type { Subject } from './turn.ts';

export interface Storage {
  readonly store: ActorStore;
  readonly clock: AlarmClock;
  readonly report: (error: unknown) => void;
}

interface Held {
  readonly reply: ActorReply;
  readonly send: (reply: ActorReply) => void;
  /** The record was read after this call came, so it cannot have been stale. */
  readonly fresh: boolean;
}

/**
 * An actor's record from one read onwards. Replies wait here until the store agrees with what their calls saw and did.
 * Calls go on running during a write, and all that end meanwhile share the next one.
 */
export class Ledger {
  contents: Contents;
  readonly receipts: Receipts;
  /** Someone else has written, or the store has failed: what is here counts no more. */
  lost = false;
  readonly #subject: Subject;
  readonly #storage: Storage;
  readonly #emptied = new Condition();
  #stored: Contents;
  #revision: number;
  #alarm: ActorRecord['alarm'];
  #held: Held[] = [];
  #busy = false;

  constructor(subject: Subject, storage: Storage, revision: number, record: ActorRecord | null, contents: Contents) {
    this.#subject = subject;
    this.#storage = storage;
    this.#revision = revision;
    this.#alarm = record?.alarm ?? null;
    this.receipts = new Receipts(record?.receipts);
    this.contents = this.#stored = contents;
  }

  get alarmId(): number | undefined {
    return this.#alarm?.id;
  }

  hold(held: Held): void {
    if (this.lost || !this.#subject.definition.durable) {
      held.send(this.lost ? MOVED : held.reply);
      return;
    }
    this.#held.push(held);
    if (this.#busy) return;
    this.#busy = true;
    setImmediate(() => void this.#flush());
  }

  emptied(): Promise<void> {
    return this.#emptied.until(() => !this.#busy);
  }

  async #flush(): Promise<void> {
    while (this.#held.length > 0) {
      const batch = this.#held;
      this.#held = [];
      try {
        this.lost ||= !(await this.#commit(batch.every(({ fresh }) => fresh)));
      } catch (error) {
        this.#storage.report(error);
        this.lost = true;
      }
      for (const { reply, send } of batch) send(this.lost ? MOVED : reply);
      // Callers that have just been answered may be about to call again.
      if (this.#held.length > 0) await new Promise(setImmediate);
    }
    this.#busy = false;
    this.#emptied.check();
  }

  async #commit(fresh: boolean): Promise<boolean> {
    const { store, clock } = this.#storage;
    const { definition, key } = this.#subject;
    const { contents } = this;
    // Taken together, before any await: a receipt must never be stored without its call's effect.
    const receipts = this.receipts.list();
    const wakeAt = nextWake(contents, receipts);
    const before = this.#alarm;
    const keepsAlarm = before ? wakeAt !== null && serves(before.at, wakeAt) : wakeAt === null;
    if (contents === this.#stored && keepsAlarm) {
      return fresh || (await store.read(definition.name, key)).revision === this.#revision;
    }

    // The alarm goes first: a crash then leaves one too many, and never one too few.
    let alarm = keepsAlarm ? before : null;
    if (!alarm && wakeAt !== null) alarm = { id: await store.addAlarm(definition.name, key, wakeAt), at: wakeAt };
    const { blank, reminders, expiresAt } = contents;
    const state = blank ? null : contents.state;
    const record = { version: definition.version, state, reminders, expiresAt, receipts, alarm };
    const revision = await (blank && !alarm ? this.#delete() : this.#write(encodeRecord(record)));
    if (revision === null) return false;
    this.#revision = revision;
    this.#stored = contents;
    this.#alarm = alarm;
    if (alarm && !keepsAlarm) clock.set({ ...alarm, type: definition.name, key });
    if (before && !keepsAlarm) clock.remove(before.id);
    return true;
  }

  #delete(): Promise<number | null> {
    const { definition, key } = this.#subject;
    return this.#storage.store.delete(definition.name, key, this.#revision);
  }

  async #write(bytes: Uint8Array): Promise<number | null> {
    const { store } = this.#storage;
    const { definition, key } = this.#subject;
    try {
      return await store.write(definition.name, key, bytes, this.#revision);
    } catch (error) {
      // Perhaps only the acknowledgement was lost. If the write lands later still, its receipts answer the retries.
      const stored = await store.read(definition.name, key);
      if (stored.bytes && Buffer.compare(stored.bytes, bytes) === 0) return stored.revision;
      throw error;
    }
  }
}

function nextWake({ blank, reminders, expiresAt }: Contents, receipts: readonly LaneReceipts[]): number | null {
  const time = reminders.reduce((first, { next }) => Math.min(first, next), expiresAt ?? Infinity);
  if (time < Infinity) return time;
  // A record that holds nothing but receipts is removed when the last has run out.
  return blank && receipts.length > 0 ? Math.max(...receipts.map(([, , until]) => until)) : null;
}

/** An early alarm will do until it has rung, so an expiry that slides costs no write to the index. */
function serves(alarmAt: number, wakeAt: number): boolean {
  const now = Date.now();
  return alarmAt <= wakeAt && (alarmAt > now || wakeAt <= now);
}
