import { HttpError, redirect, z, type Answer, type Request, type User } from '../../../../shared/app/index.ts';
import { listOf, word } from '../option-types.ts';
import { toLoginPage, wantsPage } from './challenge.ts';
import { WRONG_PASSWORD, type Directory } from './directory.ts';

/** Browsers drop tabs and line breaks from a URL, and read a backslash as a slash. */
const LOCAL_TARGET = /^\/(?!\/)[^\\\p{Cc}\p{Cs}]{0,2047}$/u;

const path = word.regex(/^\/(?!\/)[^\\?#%;*\s]*$/, 'must be a path such as /login');
const target = word.regex(LOCAL_TARGET, 'must be a path on this site, such as /home');
const origin = word
  .refine((text) => /^https?:\/\/[^/*]+\/?$/i.test(text) && URL.canParse(text), 'must be like https://example.com')
  .transform((text) => new URL(text).origin);

export const formOptions = z.strictObject({
  loginPath: path.default('/login'),
  loginPage: path.optional(),
  logoutPath: path.default('/logout'),
  afterLogin: target.default('/'),
  afterLogout: target.default('/'),
  usernameField: word.default('username'),
  passwordField: word.default('password'),
  trustedOrigins: listOf(origin).default([]),
});

/** Takes the posts that log in and out, and keeps the user in the session. */
export class FormLogin {
  readonly loginPage: string;
  readonly #options: z.output<typeof formOptions>;
  readonly #directory: Directory;

  constructor(options: z.output<typeof formOptions>, directory: Directory) {
    if (options.loginPath === options.logoutPath) throw new Error('loginPath and logoutPath must differ');
    this.loginPage = options.loginPage ?? options.loginPath;
    this.#options = options;
    this.#directory = directory;
  }

  /** Who the session belongs to, as the application knows them now. */
  async userOf(request: Request): Promise<User | null> {
    const { session } = request;
    if (!session.user || !this.#directory.canFind) return session.user;
    const user = await this.#directory.find(session.user.name);
    if (!user) session.invalidate();
    return user;
  }

  /** Gives undefined for a request that neither logs in nor out. */
  answer(request: Request): Promise<Answer> | Answer | undefined {
    const { loginPath, logoutPath, afterLogout, trustedOrigins } = this.#options;
    if (request.method !== 'POST' || (request.path !== loginPath && request.path !== logoutPath)) return undefined;
    if (isCrossSite(request, trustedOrigins)) throw new HttpError(403, 'This form was sent from another site.');
    request.explain?.(`this is a ${request.path === loginPath ? 'login' : 'logout'}`);
    if (request.path === loginPath) return this.#logIn(request);
    request.session.invalidate();
    return redirect(afterLogout, 303);
  }

  async #logIn(request: Request): Promise<Answer> {
    const { usernameField, passwordField, afterLogin } = this.#options;
    if (new URLSearchParams(request.queryString ?? '').has(passwordField)) {
      throw new HttpError(400, 'A password belongs in the body, since URLs are logged.');
    }
    const parameters = await request.parameters();
    const [name, password, wanted] = [usernameField, passwordField, 'returnTo'].map((key) => parameters.get(key)?.[0]);
    if (name === undefined || password === undefined) {
      throw new HttpError(400, `A login is a form with the fields ${usernameField} and ${passwordField}.`);
    }
    const returnTo = wanted !== undefined && LOCAL_TARGET.test(wanted) ? wanted : afterLogin;
    const user = await this.#directory.verify(name.trim(), password);
    if (!user) {
      if (wantsPage(request)) return toLoginPage(this.loginPage, { error: 'credentials', returnTo });
      throw new HttpError(401, WRONG_PASSWORD);
    }
    request.session.login(user);
    request.user = user;
    return redirect(returnTo, 303);
  }
}

/** A request with none of these headers is not a browser's, so no other site can have caused it. */
function isCrossSite({ headers, scheme, serverName, serverPort }: Request, trusted: readonly string[]): boolean {
  const claimed = headers.origin ?? headers.referer;
  const source = parseUrl(claimed);
  if (source && trusted.includes(source.origin)) return false;
  const site = headers['sec-fetch-site'];
  if (site !== undefined) return site !== 'same-origin' && site !== 'none';
  if (!source) return claimed !== undefined;
  if (source.origin === parseUrl(`${scheme}://${serverName}:${serverPort}`)?.origin) return false;
  // A proxy that ends TLS may leave the scheme untold.
  return !(source.protocol === 'https:' && source.host === headers.host?.toLowerCase());
}

function parseUrl(text: string | undefined): URL | undefined {
  return text !== undefined && URL.canParse(text) ? new URL(text) : undefined;
}
