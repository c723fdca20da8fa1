import { randomBytes } from 'node:crypto';
import { millisecondsOf, type ActorDefinition, type ReminderOptions } from '../../../../shared/app/actor.ts';
import { backOff } from './back-off.ts';
import type { Reminder } from './record.ts';
import { stringifyValue } from './values.ts';

const MAX_NAME_LENGTH = 256;

export function createReminder(definition: ActorDefinition, name: string, options: ReminderOptions = {}): Reminder {
  const what = `the reminder '${name}' of actor '${definition.name}'`;
  const refuse = (cause: string): never => {
    throw new TypeError(`${what} ${cause}`);
  };
  const { after, at, every, method = name, args = [], ...others } = options;
  if (!definition.durable) refuse('cannot be stored, as the actor is not durable');
  if (typeof name !== 'string' || name.length > MAX_NAME_LENGTH || /\p{Cs}/u.test(name)) {
    refuse(`needs a name of at most ${MAX_NAME_LENGTH} whole characters`);
  }
  for (const key of Object.keys(others)) refuse(`has the unknown key '${key}'; use after, at, every, method or args`);
  if (!Object.hasOwn(definition.methods as object, method)) refuse(`would call ${method}, which is not a method`);
  if (!Array.isArray(args)) refuse('needs an array for its args');
  if (at !== undefined && after !== undefined) refuse('can have after or at, not both');

  const period = every === undefined ? null : millisecondsOf(every, `every in ${what}`);
  if (period === 0) refuse('cannot repeat every 0 ms');
  const wait = after === undefined ? period : millisecondsOf(after, `after in ${what}`);
  const due = Math.ceil(Number(at ?? Date.now() + (wait ?? refuse('needs after, at or every'))));
  if (!Number.isSafeInteger(due) || due < 0) refuse('needs a valid Date for at');
  const text = stringifyValue(args, `the args of ${what}`);
  const id = randomBytes(6).toString('base64url');
  return { id, name, method, args: text, due, every: period, next: due, failures: 0 };
}

/** The reminders as they are once `fired` has succeeded. Periods that were missed are skipped. */
export function afterFiring(reminders: readonly Reminder[], fired: Reminder): Reminder[] {
  const { every } = fired;
  if (every === null) return reminders.filter((each) => each !== fired);
  const due = fired.due + every * (Math.floor((Date.now() - fired.due) / every) + 1);
  return reminders.map((each) => (each === fired ? { ...fired, due, next: due, failures: 0 } : each));
}

export function afterFailing(reminders: readonly Reminder[], failed: Reminder): Reminder[] {
  const failures = failed.failures + 1;
  return reminders.map((each) =>
    each === failed ? { ...failed, failures, next: Date.now() + backOff(failures) } : each,
  );
}

/** A little more than the reminder takes in a record. */
export function sizeOf({ name, method, args }: Reminder): number {
  return Buffer.byteLength(name) + Buffer.byteLength(method) + Buffer.byteLength(args) + 96;
}
