import { millisecondsOf } from '../../../../shared/app/actor.ts';
import type { ActorContext, ActorDefinition, ActorLookup } from '../../../../shared/app/actor.ts';
import { finishesWithin } from '../../../../shared/async.ts';
import type { ActorSettings } from '../../../../shared/config/config.ts';
import { toError } from '../../../../shared/errors.ts';
import { HttpError } from '../../../../shared/http/http-error.ts';
import { mdcOf } from '../../../../shared/logging/events.ts';
import type { Logger } from '../../../../shared/logging/logger.ts';
import { mdc, type Mdc } from '../../../../shared/logging/mdc.ts';
import { runInScope } from '../../../../shared/request-scope.ts';
import { callSpan } from './call-span.ts';
import type { ActorCaller, Origin, Parent } from './caller.ts';
import { blankContents, type Contents } from './record.ts';
import { createReminder, sizeOf } from './reminders.ts';
import { parseValue, stringifyValue } from './values.ts';

/** One actor, and what it needs of its host to run the application's code. */
export interface Subject {
  readonly definition: ActorDefinition;
  readonly key: string;
  /** As `actorName` gives it. */
  readonly name: string;
  readonly settings: ActorSettings;
  readonly caller: ActorCaller;
  readonly log: Logger;
}

/** Why a turn is taken. An `ActorCall` is one. */
export type Occasion = Origin & Pick<Parent, 'id' | 'chain' | 'deadline'>;

const UNREAD = Symbol('unread');

/** One run of a method or hook. It works on its own copy of the state, so a change gets out only if it ends well. */
export class Turn implements ActorContext<unknown> {
  readonly key: string;
  readonly #subject: Subject;
  readonly #occasion: Occasion;
  #contents: Contents;
  #state: unknown = UNREAD;
  #changed = false;
  #expirySet = false;
  #running = true;
  #actor: ActorLookup | undefined;

  private constructor(subject: Subject, occasion: Occasion, contents: Contents) {
    this.key = subject.key;
    this.#subject = subject;
    this.#occasion = occasion;
    this.#contents = contents;
  }

  /** Gives `contents` itself back if nothing has changed. `label` names the code in errors. */
  static async take(
    subject: Subject,
    occasion: Occasion,
    contents: Contents,
    label: string,
    code: (context: ActorContext<unknown>) => unknown,
  ): Promise<{ result: unknown; contents: Contents }> {
    const turn = new Turn(subject, occasion, contents);
    const { requestId, trace, context } = occasion;
    const { definition, key } = subject;
    const span = trace?.audience ? callSpan(trace, 'server', { type: definition.name, key, method: label }) : undefined;
    const entries = context.length > 0 ? mdcOf({ properties: context }) : undefined;
    const scope = { requestId, trace: span?.trace ?? trace, span, mdc: entries };
    try {
      let result = runInScope(scope, () => code(turn));
      if (result instanceof Object && 'then' in result) result = await inTime(subject, label, result);
      return { result, contents: turn.#finish() };
    } catch (error) {
      span?.fail(toError(error));
      throw error;
    } finally {
      turn.#running = false;
      span?.end();
    }
  }

  get state(): unknown {
    if (this.#state === UNREAD) this.#state = parseValue(this.#contents.state);
    return this.#state;
  }

  set state(state: unknown) {
    this.#state = state;
  }

  get mdc(): Mdc {
    return mdc;
  }

  get log(): Logger {
    const { requestId, trace } = this.#occasion;
    const { log } = this.#subject;
    return requestId === null || !trace ? log : log.forRequest({ requestId, traceId: trace.traceId });
  }

  get actor(): ActorLookup {
    if (this.#actor) return this.#actor;
    const { id, chain, deadline } = this.#occasion;
    const counts = new Map<string, number>();
    const isRunning = (): boolean => this.#running;
    return (this.#actor = this.#subject.caller.lookup(this.#occasion, {
      id,
      chain: [...chain, this.#subject.name],
      deadline,
      get running() {
        return isRunning();
      },
      count(step) {
        const count = counts.get(step) ?? 0;
        counts.set(step, count + 1);
        return count;
      },
    }));
  }

  // These are getters so that they can be destructured, and cost nothing where they are not.

  get remind(): ActorContext<unknown>['remind'] {
    return (name, options) => {
      const reminder = createReminder(this.#subject.definition, name, options);
      this.#change({ reminders: [...this.#contents.reminders.filter((each) => each.name !== name), reminder] });
    };
  }

  get cancelReminder(): ActorContext<unknown>['cancelReminder'] {
    return (name) => {
      const reminders = this.#contents.reminders.filter((each) => each.name !== name);
      if (reminders.length < this.#contents.reminders.length) this.#change({ reminders });
    };
  }

  get expireIn(): ActorContext<unknown>['expireIn'] {
    return (time) => {
      const expiresAt = time === null ? null : Date.now() + millisecondsOf(time, 'the argument of expireIn');
      if (expiresAt !== this.#contents.expiresAt) this.#change({ expiresAt });
      this.#expirySet = true;
    };
  }

  get deleteState(): ActorContext<unknown>['deleteState'] {
    return () => {
      const { blank, reminders, expiresAt } = this.#contents;
      const isStored = !blank || reminders.length > 0 || expiresAt !== null;
      if (isStored) this.#change(blankContents(this.#subject.definition, this.key));
      this.#state = UNREAD;
      this.#expirySet = false;
    };
  }

  #change(changes: Partial<Contents>): void {
    if (!this.#running) throw new Error(`actor ${this.#subject.name} cannot be changed after its method has ended`);
    this.#contents = { ...this.#contents, ...changes };
    this.#changed = true;
  }

  #finish(): Contents {
    const { definition, name, settings } = this.#subject;
    if (this.#state !== UNREAD) {
      const state = stringifyValue(this.#state, `the state of actor ${name}`);
      if (state !== this.#contents.state) {
        this.#change({ state, blank: false });
        const { expireAfter } = definition;
        if (expireAfter !== undefined && !this.#expirySet) this.#change({ expiresAt: Date.now() + expireAfter });
      }
    }
    if (!this.#changed) return this.#contents;
    const { state, reminders } = this.#contents;
    const size = reminders.reduce((sum, reminder) => sum + sizeOf(reminder), Buffer.byteLength(state));
    if (size <= settings.maxStateSize) return this.#contents;
    throw new RangeError(
      `the state of actor ${name} would take ${size} bytes, and the limit (actors.maxStateSize) is ${settings.maxStateSize}`,
    );
  }
}

/** Code that overruns cannot be stopped, but the actor goes on without it. */
export async function inTime<Result>(subject: Subject, label: string, work: Result): Promise<Awaited<Result>> {
  const { definition, name, settings, log } = subject;
  const promise = Promise.resolve(work);
  if (await finishesWithin(settings.callTimeout, promise)) return promise;
  log.error('{} of actor {} has not returned within {} ms; its changes are dropped', label, name, settings.callTimeout);
  throw new HttpError(504, `The actor ${definition.name} did not answer in time.`);
}
