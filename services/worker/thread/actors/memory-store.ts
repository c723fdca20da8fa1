import { actorName } from '../../../../shared/protocol/actor-call.ts';
import { ABSENT, NOTHING_STORED, type ActorStore, type Alarm, type Stored } from './store.ts';

/** For `penstock/testing` and `penstock explain`. */
export class MemoryActorStore implements ActorStore {
  readonly #records = new Map<string, Stored>();
  readonly #alarms = new Map<number, Alarm>();
  readonly #listeners = new Set<(alarm: Alarm) => void>();
  #sequence = 0;

  read(type: string, key: string): Promise<Stored> {
    return Promise.resolve(this.#records.get(actorName(type, key)) ?? NOTHING_STORED);
  }

  write(type: string, key: string, bytes: Uint8Array, revision: number): Promise<number | null> {
    const name = actorName(type, key);
    if (!this.#isAt(name, revision)) return Promise.resolve(null);
    this.#records.set(name, { revision: ++this.#sequence, bytes: new Uint8Array(bytes) });
    return Promise.resolve(this.#sequence);
  }

  delete(type: string, key: string, revision: number): Promise<number | null> {
    const name = actorName(type, key);
    if (!this.#isAt(name, revision)) return Promise.resolve(null);
    this.#records.delete(name);
    return Promise.resolve(ABSENT);
  }

  addAlarm(type: string, key: string, at: number): Promise<number> {
    const alarm = { id: ++this.#sequence, type, key, at };
    this.#alarms.set(alarm.id, alarm);
    for (const listener of this.#listeners) listener(alarm);
    return Promise.resolve(alarm.id);
  }

  removeAlarm(id: number): Promise<void> {
    this.#alarms.delete(id);
    return Promise.resolve();
  }

  watchAlarms(listener: (alarm: Alarm) => void): Promise<() => void> {
    for (const alarm of this.#alarms.values()) listener(alarm);
    this.#listeners.add(listener);
    return Promise.resolve(() => void this.#listeners.delete(listener));
  }

  #isAt(name: string, revision: number): boolean {
    return (this.#records.get(name) ?? NOTHING_STORED).revision === revision;
  }
}
