import { Condition, MAX_TIMER_MS } from '../../../../shared/async.ts';
import { toError } from '../../../../shared/errors.ts';
import { HttpError } from '../../../../shared/http/http-error.ts';
import { MOVED, refusal, type ActorCall, type ActorReply } from '../../../../shared/protocol/actor-call.ts';
import type { Rung } from './alarm-clock.ts';
import { backOff } from './back-off.ts';
import { tooLate } from './caller.ts';
import { errorReply, textOf } from './failures.ts';
import { Ledger, type Storage } from './ledger.ts';
import { Performer } from './performer.ts';
import { contentsOf, decodeRecord } from './record.ts';
import { NOTHING_STORED, type Alarm } from './store.ts';
import { inTime, type Subject } from './turn.ts';

const DONE: ActorReply = { kind: 'value', value: new Uint8Array() };

export interface Home extends Storage {
  readonly owns: (type: string, key: string) => boolean;
  /** The activation is asleep, has no mail, and will not be used again. */
  readonly onGone: (activation: Activation) => void;
}

interface Letter {
  /** Null for an alarm. */
  readonly call: ActorCall | null;
  readonly send: (reply: ActorReply) => void;
  /** It came while others were unanswered. */
  readonly follows: boolean;
  fresh: boolean;
}

/** One actor in memory: its mailbox, and its way from sleep to work and back. */
export class Activation {
  readonly subject: Subject;
  /** Set while its last attempt to activate has failed. */
  failure: { count: number; message: string; until: number; reply: ActorReply } | undefined;
  readonly #home: Home;
  readonly #mailbox: Letter[] = [];
  readonly #idleTimer: NodeJS.Timeout;
  readonly #rested = new Condition();
  #performer: Performer | undefined;
  #unanswered = 0;
  #working = false;
  #sleepy = false;

  constructor(subject: Subject, home: Home) {
    this.subject = subject;
    this.#home = home;
    const idleTimeout = subject.definition.idleTimeout ?? subject.settings.idleTimeout;
    this.#idleTimer = setTimeout(() => this.sleepIfIdle(), Math.min(idleTimeout, MAX_TIMER_MS)).unref();
  }

  call(call: ActorCall): Promise<ActorReply> {
    if (this.#unanswered < this.subject.settings.mailboxSize) return this.#post(call);
    return Promise.resolve(refusal(503, `The mailbox of the actor ${call.type} is full.`));
  }

  async ring({ id }: Alarm): Promise<Rung> {
    const reply = await this.#post(null);
    const named = this.#performer?.ledger.alarmId === id;
    if (!this.#performer?.awake && !this.failure) this.sleepIfIdle();
    if (reply !== DONE) return 'unheard';
    return named ? 'due' : 'stray';
  }

  sleepIfIdle(): boolean {
    const idle = this.#unanswered === 0 && !this.#working;
    if (idle) void this.sleep();
    return idle;
  }

  /** Answers its mail first. */
  sleep(): Promise<void> {
    this.#sleepy = true;
    void this.#work();
    return this.#rested.until(() => !this.#sleepy);
  }

  #post(call: ActorCall | null): Promise<ActorReply> {
    return new Promise((resolve) => {
      const send = (reply: ActorReply): void => {
        if (--this.#unanswered === 0) this.#idleTimer.refresh();
        resolve(reply);
      };
      this.#mailbox.push({ call, send, follows: this.#unanswered > 0, fresh: false });
      this.#unanswered++;
      void this.#work();
    });
  }

  async #work(): Promise<void> {
    if (this.#working) return;
    this.#working = true;
    let asleep = false;
    while (this.#mailbox.length > 0 || this.#sleepy) {
      const letter = this.#mailbox.shift();
      if (letter) {
        const reply = await this.#open(letter);
        if (reply) letter.send(reply);
      } else {
        await this.#fallAsleep();
      }
      asleep = !letter;
    }
    this.#working = false;
    if (asleep) {
      clearTimeout(this.#idleTimer);
      this.#home.onGone(this);
    }
    this.#rested.check();
  }

  /** Gives a reply only if nothing has run. Otherwise the ledger sends one. */
  async #open(letter: Letter): Promise<ActorReply | undefined> {
    const { call, send } = letter;
    if (this.failure && Date.now() < this.failure.until) return this.failure.reply;
    try {
      if (this.#performer?.ledger.lost) {
        await this.#deactivate();
        if (letter.follows) return this.#returnMail();
      }
      const performer = (this.#performer ??= await this.#load(letter));
      if (!performer) return MOVED;
      performer.expireIfDue();
      const reminders = call ? [] : performer.dueReminders();
      if (!performer.awake && (call || reminders.length > 0)) await this.#activate(performer, call);
      // Past its deadline, a call's receipt may be gone: it could be the echo of one that has run.
      if (call && Date.now() >= call.deadline) return tooLate(call.type);
      if (!call) await performer.fire(reminders);
      performer.ledger.hold({ reply: call ? await performer.answer(call) : DONE, send, fresh: letter.fresh });
      return undefined;
    } catch (error) {
      await this.#performer?.ledger.emptied();
      this.#performer = undefined;
      return this.#backOff(toError(error));
    }
  }

  /** Gives undefined if the actor has moved or the store is away, neither of which is the actor's fault. */
  async #load(first: Letter): Promise<Performer | undefined> {
    const { definition, key } = this.subject;
    if (!this.#home.owns(definition.name, key)) return undefined;
    const waiting = [first, ...this.#mailbox];
    let stored = NOTHING_STORED;
    try {
      if (definition.durable) stored = await this.#home.store.read(definition.name, key);
    } catch (error) {
      this.#home.report(error);
      this.#returnMail();
      return undefined;
    }
    for (const letter of waiting) letter.fresh = true;
    const record = stored.bytes && decodeRecord(stored.bytes);
    const contents = await inTime(this.subject, 'migrate', contentsOf(record, definition, key));
    return new Performer(this.subject, new Ledger(this.subject, this.#home, stored.revision, record, contents));
  }

  /** Once a call has been sent back, those behind it must follow, or they would overtake it. */
  #returnMail(): ActorReply {
    for (const { send } of this.#mailbox.splice(0)) send(MOVED);
    return MOVED;
  }

  async #activate(performer: Performer, call: ActorCall | null): Promise<void> {
    await performer.runHook('activate', call ?? undefined);
    performer.awake = true;
    this.failure = undefined;
  }

  #backOff(cause: Error): ActorReply {
    const { definition, name, log } = this.subject;
    const count = (this.failure?.count ?? 0) + 1;
    const pause = backOff(count);
    log.error('actor {} failed to activate (attempt {}); the next is in {} ms or more', name, count, pause, cause);
    const headers = { 'Retry-After': String(Math.ceil(pause / 1000)) };
    const reply = errorReply(
      new HttpError(503, `The actor ${definition.name} failed to activate.`, { cause, headers }),
    );
    this.failure = { count, message: textOf(cause.message), until: Date.now() + pause, reply };
    return reply;
  }

  async #fallAsleep(): Promise<void> {
    await this.#performer?.ledger.emptied();
    if (this.#mailbox.length > 0) return;
    await this.#deactivate();
    this.#sleepy = false;
    this.#rested.check();
  }

  async #deactivate(): Promise<void> {
    const performer = this.#performer;
    this.#performer = undefined;
    if (!performer?.awake) return;
    const { ledger } = performer;
    const before = ledger.contents;
    try {
      performer.expireIfDue();
      await performer.runHook('deactivate');
    } catch (error) {
      this.subject.log.error('the deactivate hook of actor {} failed', this.subject.name, error);
    }
    if (ledger.contents !== before) await new Promise((send) => ledger.hold({ reply: DONE, send, fresh: true }));
  }
}
