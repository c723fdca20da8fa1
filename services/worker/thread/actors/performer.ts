import type { ActorContext } from '../../../../shared/app/actor.ts';
import type { ActorCall, ActorReply } from '../../../../shared/protocol/actor-call.ts';
import { reminderId } from './call-ids.ts';
import { NO_ORIGIN } from './caller.ts';
import { errorReply } from './failures.ts';
import type { Ledger } from './ledger.ts';
import { blankContents, type Contents, type Reminder } from './record.ts';
import { afterFailing, afterFiring } from './reminders.ts';
import { Turn, type Occasion, type Subject } from './turn.ts';
import { decodeValue, encodeValue, parseValue } from './values.ts';

type Method = (context: ActorContext<unknown>, ...args: unknown[]) => unknown;

/** Runs an actor's code against its ledger. Whoever uses it sees to it that one thing runs at a time. */
export class Performer {
  readonly ledger: Ledger;
  /** The activate hook has run. An actor that is loaded only to be expired never gets that far. */
  awake = false;
  readonly #subject: Subject;

  constructor(subject: Subject, ledger: Ledger) {
    this.#subject = subject;
    this.ledger = ledger;
  }

  expireIfDue(): void {
    const { expiresAt } = this.ledger.contents;
    if (expiresAt === null || expiresAt > Date.now()) return;
    this.ledger.contents = blankContents(this.#subject.definition, this.#subject.key);
  }

  dueReminders(): Reminder[] {
    const now = Date.now();
    return this.ledger.contents.reminders.filter(({ next }) => next <= now).sort((a, b) => a.due - b.due);
  }

  async runHook(name: 'activate' | 'deactivate', call?: ActorCall): Promise<void> {
    const hook = this.#subject.definition[name];
    if (!hook) return;
    const occasion = call ? { ...call, id: null } : this.#ownOccasion(null);
    this.ledger.contents = (await Turn.take(this.#subject, occasion, this.ledger.contents, name, hook)).contents;
  }

  async answer(call: ActorCall): Promise<ActorReply> {
    const { ledger } = this;
    const known = ledger.receipts.replyTo(call);
    if (known) return known;
    try {
      const { result, contents } = await this.#run(call, ledger.contents, call.method, decodeValue(call.args));
      const value = encodeValue(result, `the result of ${this.#subject.name}.${call.method}`);
      if (contents !== ledger.contents) {
        ledger.contents = contents;
        ledger.receipts.add(call, value);
      }
      return { kind: 'value', value };
    } catch (error) {
      return errorReply(error);
    }
  }

  /** `due` is from before the activate hook, which may well set the same reminders anew each time. */
  async fire(due: readonly Reminder[]): Promise<void> {
    for (const [reminder, current] of due.map((each) => [each, this.#reminderNamed(each.name)] as const)) {
      // One that fired before it may have cancelled or replaced it.
      if (current && current === this.#reminderNamed(reminder.name)) await this.#fireOne(reminder);
    }
  }

  #reminderNamed(name: string): Reminder | undefined {
    return this.ledger.contents.reminders.find((each) => each.name === name);
  }

  async #fireOne(reminder: Reminder): Promise<void> {
    const { ledger } = this;
    const { name, log } = this.#subject;
    const before = ledger.contents;
    try {
      const occasion = this.#ownOccasion(reminderId(name, reminder));
      const start = { ...before, reminders: afterFiring(before.reminders, reminder) };
      ledger.contents = (await this.#run(occasion, start, reminder.method, parseValue(reminder.args))).contents;
    } catch (error) {
      log.error('the reminder {} of actor {} failed, and will be tried again', reminder.name, name, error);
      ledger.contents = { ...before, reminders: afterFailing(before.reminders, reminder) };
    }
  }

  #run(occasion: Occasion, contents: Contents, method: string, args: unknown): ReturnType<typeof Turn.take> {
    const { definition } = this.#subject;
    const methods = definition.methods as Record<string, Method>;
    const code = Object.hasOwn(methods, method) ? methods[method] : undefined;
    if (!code) throw new TypeError(`actor '${definition.name}' has no method ${method}`);
    return Turn.take(this.#subject, occasion, contents, method, (context) =>
      code.call(methods, context, ...(args as unknown[])),
    );
  }

  #ownOccasion(id: string | null): Occasion {
    return { ...NO_ORIGIN, id, chain: [], deadline: Date.now() + this.#subject.settings.callTimeout };
  }
}
