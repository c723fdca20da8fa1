/** A user as the application keeps it. Only the name and the roles become `request.user`. */
export interface UserRecord {
  readonly name: string;
  readonly roles?: readonly string[] | undefined;
  /** What `hashPassword` made. Without it, the user cannot log in with a password unless `verify` says so. */
  readonly passwordHash?: string | null | undefined;
}

type Found = UserRecord | null | undefined;

/**
 * Where the auth valve looks users up. Each function gives null or undefined for a user who may not come in.
 *
 * @example
 * users: { find: (name) => database.users.get(name) }
 */
export interface Users {
  /** Asked at each login, and for each request with a session or a token, so that a change counts at once. */
  find?(name: string): Found | Promise<Found>;
  /** Checks a password, in place of comparing it with the `passwordHash` that `find` gives. */
  verify?(name: string, password: string): Found | false | Promise<Found | false>;
}
