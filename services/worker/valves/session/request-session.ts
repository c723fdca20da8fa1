import { HttpError, type Request, type Response, type User } from '../../../../shared/app/index.ts';
import type { Session } from '../../../../shared/app/session.ts';
import type { SessionCookie, Ticket } from './cookie.ts';
import { applyChanges, blankSession, sessionStore, type Contents, type Timeouts } from './store.ts';

export interface SessionSettings {
  readonly cookie: SessionCookie;
  readonly timeouts: Timeouts;
  readonly client: string;
}

/** One request's view of its session, and the changes that it has yet to store. */
export class RequestSession implements Session {
  readonly #settings: SessionSettings;
  #contents: Contents;
  /** The key of the stored session that this one continues. */
  #continued: string | undefined;
  /** The key of the stored session that this request has ended. */
  #ended: string | undefined;
  #ticket: Ticket | undefined;
  readonly #changed = new Map<string, unknown>();
  #login: User | undefined;
  #saved = false;

  constructor(settings: SessionSettings, found?: { key: string; contents: Contents }) {
    this.#settings = settings;
    this.#continued = found?.key;
    this.#contents = found?.contents ?? { user: null, attributes: new Map() };
  }

  get id(): string | null {
    return this.#ticket?.key ?? this.#continued ?? null;
  }

  get isNew(): boolean {
    return this.id !== this.#continued;
  }

  get user(): User | null {
    return this.#contents.user;
  }

  get attributes(): ReadonlyMap<string, unknown> {
    return this.#contents.attributes;
  }

  // eslint-disable-next-line @typescript-eslint/no-unnecessary-type-parameters -- as the interface has it
  get<Value>(name: string): Value | undefined {
    return this.attributes.get(name) as Value | undefined;
  }

  has(name: string): boolean {
    return this.attributes.has(name);
  }

  set(name: string, value: unknown): void {
    this.#checkOpen();
    if (typeof name !== 'string') throw new TypeError('the name of a session attribute must be text');
    if (this.id === null) {
      if (value === undefined) return;
      this.regenerate();
    }
    this.#changed.set(name, value);
    applyChanges(this.#contents, { attributes: new Map([[name, value]]), login: undefined });
  }

  delete(name: string): void {
    this.set(name, undefined);
  }

  regenerate(): void {
    this.#checkOpen();
    this.#ticket = this.#settings.cookie.issue();
  }

  login({ name, roles = [] }: Pick<User, 'name'> & Partial<User>): void {
    if (typeof name !== 'string' || name === '') throw new TypeError('session.login takes a user with a name');
    this.regenerate();
    this.#login = { name, roles: [...roles] };
    applyChanges(this.#contents, { attributes: this.#changed, login: this.#login });
  }

  invalidate(): void {
    this.#checkOpen();
    this.#ended ??= this.#continued;
    this.#continued = this.#ticket = this.#login = undefined;
    this.#contents = { user: null, attributes: new Map() };
    this.#changed.clear();
  }

  async save(request: Request, response: Response): Promise<void> {
    this.#saved = true;
    if (this.#ended) await request.actor(sessionStore, this.#ended).end();
    if ((this.#ticket || this.#changed.size > 0) && !(await this.#store(request))) {
      throw new HttpError(409, 'The session ended during this request, so its changes were not kept.');
    }
    if (this.#ticket || this.#ended) this.#settings.cookie.send(request, response, this.#ticket);
  }

  async #store(request: Request): Promise<boolean> {
    const { timeouts, client } = this.#settings;
    const changes = { attributes: this.#changed, login: this.#login };
    const old = this.#continued === undefined ? undefined : request.actor(sessionStore, this.#continued);
    if (!this.#ticket) return (await old?.update(changes, timeouts)) ?? false;
    if (await old?.move(this.#ticket.key, changes, timeouts)) return true;
    // A login stands by itself, as when a form is sent twice.
    if (old && !this.#login) return false;
    await request.actor(sessionStore, this.#ticket.key).create(blankSession(client), changes, timeouts);
    return true;
  }

  #checkOpen(): void {
    if (this.#saved) throw new Error('the session cannot change once the answer has been given');
  }
}
