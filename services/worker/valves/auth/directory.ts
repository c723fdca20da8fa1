import { createHmac, randomBytes } from 'node:crypto';
import { HttpError, type User } from '../../../../shared/app/index.ts';
import { verifyPassword } from '../../../../shared/app/password.ts';
import type { UserRecord, Users } from '../../../../shared/app/users.ts';

const MAX_CREDENTIAL_LENGTH = 1024;
const MAX_RUNNING_CHECKS = 32;
const MAX_REMEMBERED = 1000;

export const WRONG_PASSWORD = 'The name or the password is wrong.';

/** The application's users, as the ways of logging in ask for them. */
export class Directory {
  readonly #users: Users;
  /** Basic sends the password with every request, and a hash is slow on purpose. Wrong ones are not kept. */
  readonly #checks = new Map<string, Promise<boolean>>();
  readonly #pepper = randomBytes(32);
  #running = 0;

  constructor(users: Users = {}) {
    this.#users = users;
  }

  get canFind(): boolean {
    return typeof this.#users.find === 'function';
  }

  get canVerify(): boolean {
    return this.canFind || typeof this.#users.verify === 'function';
  }

  async find(name: string): Promise<User | null> {
    return toUser(await this.#users.find?.(name));
  }

  async verify(name: string, password: string): Promise<User | null> {
    // LDAP, for one, takes an empty password for an anonymous login that succeeds.
    if ([name, password].some((text) => text === '' || text.length > MAX_CREDENTIAL_LENGTH)) return null;
    if (/\p{Cc}/u.test(name)) return null;
    if (this.#users.verify) return toUser(await this.#users.verify(name, password));
    const record = await this.#users.find?.(name);
    return (await this.#matches(name, password, record?.passwordHash)) ? toUser(record) : null;
  }

  async #matches(name: string, password: string, hash: UserRecord['passwordHash']): Promise<boolean> {
    // With the hash in it, a changed password counts at once.
    const key = createHmac('sha256', this.#pepper)
      .update(JSON.stringify([name, password, hash]))
      .digest('base64');
    const known = this.#checks.get(key);
    if (known) return known;
    if (this.#running >= MAX_RUNNING_CHECKS) {
      throw new HttpError(503, 'Too many passwords are being checked.', { headers: { 'Retry-After': '1' } });
    }
    const [oldest] = this.#checks.keys();
    if (oldest && this.#checks.size >= MAX_REMEMBERED) this.#checks.delete(oldest);

    const check = verifyPassword(password, hash);
    this.#checks.set(key, check);
    this.#running++;
    let right = false;
    try {
      return (right = await check);
    } finally {
      this.#running--;
      if (!right) this.#checks.delete(key);
    }
  }
}

function toUser(record: UserRecord | false | null | undefined): User | null {
  if (!record) return null;
  const { name, roles }: Partial<Record<keyof UserRecord, unknown>> = record;
  const list: unknown = roles ?? [];
  if (typeof name !== 'string' || name === '' || !isTextList(list)) {
    throw new TypeError("the users of defineApp must give { name: 'text', roles: ['text'] }, or null");
  }
  return { name, roles: [...list] };
}

function isTextList(value: unknown): value is string[] {
  return Array.isArray(value) && value.every((item) => typeof item === 'string');
}
