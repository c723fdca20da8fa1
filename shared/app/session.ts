import type { User } from './request.ts';

/**
 * What a client keeps from one request to the next. It is read before the valves that follow the session valve, and
 * its changes are stored before the answer leaves. Nothing is stored, and no cookie is sent, until it is written to.
 *
 * @example
 * session.set('cart', [...(session.get<string[]>('cart') ?? []), params.item]);
 */
export interface Session {
  /** A digest of the cookie, which is safe to log and cannot be used as one. Null while there is no session. */
  readonly id: string | null;
  /** True unless the client came with this id. */
  readonly isNew: boolean;
  /** Who has logged in. */
  readonly user: User | null;
  /** As this request sees them. They can still be read when it is over. */
  readonly attributes: ReadonlyMap<string, unknown>;

  // eslint-disable-next-line @typescript-eslint/no-unnecessary-type-parameters -- the caller knows what it has stored
  get<Value = unknown>(name: string): Value | undefined;
  has(name: string): boolean;
  /** Takes what an actor's state may hold; undefined deletes. A value that is changed in place must be set again. */
  set(name: string, value: unknown): void;
  delete(name: string): void;
  /** Moves the attributes to a new id, and ends the old one. */
  regenerate(): void;
  /** Keeps `user` in the session, under a new id. The attributes stay, unless they were another user's. */
  login(user: User): void;
  /** Ends the session. Writing to it afterwards starts another. */
  invalidate(): void;
}
