import { backOff } from './back-off.ts';
import type { ActorStore, Alarm } from './store.ts';

/** Past this many, the later half is forgotten, and read again when its time comes. */
const MAX_ALARMS = 20_000;
const MAX_RINGING = 64;
const MIN_TICK_MS = 10;
const MAX_TICK_MS = 60_000;
/** An alarm is stored before the record that names it. After this many looks, over a minute, no record will. */
const LOOKS_AT_A_STRAY = 9;

/**
 * How a ring ended. `due`: the actor has done its work, and has more already. `stray`: its record does not name this
 * alarm. `unheard`: the actor could not be reached.
 */
export type Rung = 'due' | 'stray' | 'unheard';

export interface AlarmClockOptions {
  readonly store: ActorStore;
  readonly owns: (type: string, key: string) => boolean;
  /** Never rejects. */
  readonly ring: (alarm: Alarm) => Promise<Rung>;
  readonly report: (error: unknown) => void;
}

interface Entry {
  readonly alarm: Alarm;
  next: number;
  rings: number;
}

/** Follows the due index for the actors that this thread owns, and rings each alarm until it is removed. */
export class AlarmClock {
  readonly #options: AlarmClockOptions;
  readonly #entries = new Map<number, Entry>();
  /** Alarms from this time on are not all in memory. */
  #horizon = Infinity;
  #due: Entry[] = [];
  #ringing = 0;
  #timer: NodeJS.Timeout | undefined;
  #timerAt = Infinity;
  /** Null while the clock stands still. */
  #watch: { stop?: () => void } | null = null;

  constructor(options: AlarmClockOptions) {
    this.#options = options;
  }

  /** Reads the index from its start. It keeps trying by itself if the store is away. */
  async restart(): Promise<void> {
    this.stop();
    const watch: { stop?: () => void } = (this.#watch = {});
    try {
      watch.stop = await this.#options.store.watchAlarms((alarm) => this.set(alarm));
      if (this.#watch !== watch) watch.stop();
    } catch (error) {
      if (this.#watch !== watch) return;
      this.#options.report(error);
      this.#horizon = Date.now() + 1000;
      this.#tickAt(this.#horizon);
    }
  }

  stop(): void {
    this.#watch?.stop?.();
    this.#watch = null;
    clearTimeout(this.#timer);
    this.#timerAt = this.#horizon = Infinity;
    this.#entries.clear();
    this.#due = [];
  }

  set(alarm: Alarm): void {
    if (!this.#watch || alarm.at >= this.#horizon || this.#entries.has(alarm.id)) return;
    if (!this.#options.owns(alarm.type, alarm.key)) return;
    this.#entries.set(alarm.id, { alarm, next: alarm.at, rings: 0 });
    if (this.#entries.size > MAX_ALARMS) this.#forgetLaterHalf();
    this.#tickAt(Math.min(alarm.at, this.#horizon));
  }

  remove(id: number): void {
    this.#entries.delete(id);
    // One that stays is found to be a stray by whoever reads the index next.
    this.#options.store.removeAlarm(id).catch(this.#options.report);
  }

  #forgetLaterHalf(): void {
    const later = [...this.#entries.values()].sort((a, b) => a.alarm.at - b.alarm.at).slice(MAX_ALARMS / 2);
    for (const { alarm } of later) {
      this.#entries.delete(alarm.id);
      this.#horizon = Math.min(this.#horizon, alarm.at);
    }
  }

  #tickAt(time: number): void {
    if (time >= this.#timerAt) return;
    clearTimeout(this.#timer);
    this.#timerAt = time;
    const wait = Math.min(Math.max(time - Date.now(), MIN_TICK_MS), MAX_TICK_MS);
    this.#timer = setTimeout(() => this.#tick(), wait).unref();
  }

  #tick(): void {
    this.#timerAt = Infinity;
    const now = Date.now();
    let next = this.#horizon > now ? this.#horizon : Infinity;
    for (const entry of this.#entries.values()) {
      if (entry.next <= now) {
        entry.next = Infinity;
        this.#due.push(entry);
      }
      next = Math.min(next, entry.next);
    }
    this.#tickAt(next);
    this.#ringSome();
  }

  #ringSome(): void {
    while (this.#ringing < MAX_RINGING) {
      const entry = this.#due.shift();
      if (!entry) break;
      if (this.#entries.get(entry.alarm.id) === entry) void this.#ring(entry);
    }
    if (this.#due.length === 0 && this.#horizon <= Date.now()) void this.restart();
  }

  async #ring(entry: Entry): Promise<void> {
    this.#ringing++;
    const rung = await this.#options.ring(entry.alarm);
    this.#ringing--;
    if (this.#entries.get(entry.alarm.id) === entry) {
      entry.rings = rung === 'due' ? 0 : entry.rings + 1;
      entry.next = Date.now() + (rung === 'due' ? 0 : backOff(entry.rings));
      if (rung === 'stray' && entry.rings >= LOOKS_AT_A_STRAY) this.remove(entry.alarm.id);
      else this.#tickAt(entry.next);
    }
    this.#ringSome();
  }
}
