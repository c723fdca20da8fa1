/** The revision of an actor that has nothing stored. */
export const ABSENT = 0;

export interface Stored {
  readonly revision: number;
  readonly bytes: Uint8Array | null;
}

export const NOTHING_STORED: Stored = { revision: ABSENT, bytes: null };

/** An entry of the due index: at this time the actor has a reminder to fire, or something to expire. */
export interface Alarm {
  readonly id: number;
  readonly type: string;
  readonly key: string;
  readonly at: number;
}

/** Where durable actors keep their records. A write that rejects may or may not have happened. */
export interface ActorStore {
  /** Never gives anything older than the last acknowledged write. */
  read(type: string, key: string): Promise<Stored>;
  /** Gives the new revision, or null if the stored one is not `revision`. */
  write(type: string, key: string, bytes: Uint8Array, revision: number): Promise<number | null>;
  /** Conditional in the same way. */
  delete(type: string, key: string, revision: number): Promise<number | null>;

  /** Gives the alarm's id. */
  addAlarm(type: string, key: string, at: number): Promise<number>;
  /** It may be gone already. */
  removeAlarm(id: number): Promise<void>;
  /** Lists every alarm, and then each new one, until the function that it gives is called. */
  watchAlarms(listener: (alarm: Alarm) => void): Promise<() => void>;
}
