import { defineValve, HttpError, z, type Answer, type Request } from '../../../shared/app/index.ts';
import { admits, ruleOptions, RuleTable, type Rule } from './acl-rules.ts';
import { challengeOf, toLoginPage, wantsPage } from './auth/challenge.ts';

/** Lets a request through if its user has a role that its path and method call for. */
export const acl = defineValve({
  name: 'acl',
  guard: true,
  options: z.object({
    rules: z.array(ruleOptions).min(1, 'must not be empty'),
    default: z.enum(['allow', 'deny']).default('allow'),
  }),
  create(options, context) {
    const { before, after } = context.neighbours;
    if (after.includes('auth') && !before.includes('auth')) {
      throw new Error('it must come after the auth valve, or every user is anonymous to it');
    }
    if (before.includes('proxy')) context.warn('it comes after a proxy valve, and does not guard what that forwards');
    const fallback: Rule = { allow: options.default === 'allow' ? 'anyone' : 'nobody', place: 'the default' };
    const table = new RuleTable(options.rules, fallback, context.locate);

    return {
      invoke(request, _response, next) {
        const { path, user } = request;
        const rules = [...table.rulesFor(request.method.toUpperCase(), path)];
        const objections = rules.filter((rule) => !admits(rule, user));
        const [objection] = objections;
        if (!objection) {
          request.explain?.(`${path} is allowed by ${rules.map(({ place }) => place).join(' and ')}`);
          return next();
        }
        if (isLoginPage(request)) {
          request.explain?.(`${path} is allowed, as the login page`);
          return next();
        }
        request.explain?.(`${path} is refused to ${user.name} by ${objection.place}`);
        if (objections.some(({ allow }) => allow === 'nobody')) throw new HttpError(403, 'This is closed to everyone.');
        return refuse(request);
      },
    };
  },
});

function isReading({ method }: Request): boolean {
  return method === 'GET' || method === 'HEAD';
}

/** It is open whatever the rules say, or a browser would be sent round in circles. */
function isLoginPage(request: Request): boolean {
  return isReading(request) && request.path === challengeOf(request)?.loginPage;
}

/** The auth valve adds its challenges to a 401. */
function refuse(request: Request): Answer {
  const { loginPage, forbidden } = challengeOf(request) ?? {};
  if (!request.user.anonymous) {
    const headers = forbidden === undefined ? {} : { 'WWW-Authenticate': forbidden };
    throw new HttpError(403, 'You do not have a role that allows this.', { headers });
  }
  if (loginPage === undefined || !isReading(request) || !wantsPage(request)) {
    throw new HttpError(401, 'You must log in for this.');
  }
  return toLoginPage(loginPage, { returnTo: request.sent.target });
}
