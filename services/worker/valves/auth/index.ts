import { defineValve, z, type Request, type Response, type SentRequest } from '../../../../shared/app/index.ts';
import { basicScheme, bearerScheme, type Scheme } from './authorization.ts';
import { leaveChallenge } from './challenge.ts';
import { Directory } from './directory.ts';
import { FormLogin, formOptions } from './form.ts';
import { BearerTokens, jwtOptions } from './jwt.ts';

/** `true` stands for the default options, and `false` for none. */
function switchedOn(value: unknown): unknown {
  const on = typeof value === 'string' ? z.stringbool().safeParse(value.trim()).data : value;
  if (typeof on !== 'boolean') return value;
  return on ? {} : undefined;
}

/** Sets `request.user` from a session, a password or a token. Turning anonymous requests away is for the acl valve. */
export const auth = defineValve({
  name: 'auth',
  // A rewrite may lead to the login path.
  rerun: true,
  options: z.object({
    realm: z
      .string()
      .regex(/^[ !#-[\]-~]+$/, 'must be ASCII text without quotes or backslashes')
      .default('penstock'),
    form: z.preprocess(switchedOn, formOptions.optional()).optional(),
    basic: z.boolean().default(false),
    jwt: jwtOptions.optional(),
  }),
  create({ realm, ...options }, context) {
    const directory = new Directory(context.app.users);
    if (!options.form && !options.basic && !options.jwt) throw new Error('it needs form: true, basic: true or jwt');
    if ((options.form || options.basic) && !directory.canVerify) {
      throw new Error('form and basic need users: { find } or users: { verify } in defineApp');
    }
    if (options.form && !context.neighbours.before.includes('session')) {
      throw new Error('form needs the session valve, listed before this one');
    }
    if (options.jwt?.jwksUrl && !options.jwt.audience) {
      context.warn('without jwt.audience, a token that was issued for any other service is accepted');
    }

    const form = options.form && new FormLogin(options.form, directory);
    const schemes = new Map<string, Scheme>();
    if (options.basic) schemes.set('basic', basicScheme(realm, directory));
    if (options.jwt) schemes.set('bearer', bearerScheme(realm, new BearerTokens(options.jwt, directory)));
    // A 401 must have a challenge, and no scheme is registered for forms.
    const challenges = schemes.size > 0 ? [...schemes.values()].map((each) => each.challenge) : `Form realm="${realm}"`;
    const identified = new WeakSet<SentRequest>();

    async function identify(request: Request, response: Response): Promise<void> {
      identified.add(request.sent);
      response.beforeAnswer(() => {
        if (response.status !== 401 || response.getHeader('WWW-Authenticate') !== undefined) return;
        response.setHeader('WWW-Authenticate', challenges);
      });
      const [, name = '', credentials = ''] = /^(\S+)\s*(.*)$/s.exec(request.headers.authorization?.trim() ?? '') ?? [];
      const scheme = schemes.get(name.toLowerCase());
      leaveChallenge(request, { loginPage: form?.loginPage, forbidden: scheme?.forbidden });
      const user = await (scheme ? scheme.userOf(credentials) : form?.userOf(request));
      if (user) request.user = user;
      request.explain?.(user ? `the user is ${user.name}, with the roles [${user.roles.join(', ')}]` : 'no user');
    }

    return {
      async invoke(request, response, next) {
        if (!identified.has(request.sent)) await identify(request, response);
        return form?.answer(request) ?? next();
      },
    };
  },
});
