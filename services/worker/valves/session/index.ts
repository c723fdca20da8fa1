import { defineValve, z, type Request } from '../../../../shared/app/index.ts';
import { duration } from '../../../../shared/config/units.ts';
import { listOf } from '../option-types.ts';
import { withoutPort } from '../without-port.ts';
import { cookieOptions, digest, SessionCookie } from './cookie.ts';
import { RequestSession } from './request-session.ts';
import { sessionStore } from './store.ts';

const timeout = duration.refine((ms) => ms >= 100, 'must be at least 100ms; write it with its unit, such as 30m');

/** Gives each request its `session`. One without a cookie that writes nothing costs no call to an actor. */
export const session = defineValve({
  name: 'session',
  actors: [sessionStore],
  options: z.object({
    cookie: cookieOptions.prefault({}),
    idleTimeout: timeout.prefault('30m'),
    absoluteTimeout: timeout.prefault('12h'),
    bind: listOf(z.enum(['userAgent', 'remoteAddr'])).default([]),
  }),
  create({ cookie: options, bind, ...timeouts }) {
    const cookie = new SessionCookie(options, timeouts.absoluteTimeout);

    function clientOf({ headers, remoteAddr }: Request): string {
      if (bind.length === 0) return '';
      const traits = { userAgent: headers['user-agent'], remoteAddr: withoutPort(remoteAddr) };
      return digest(JSON.stringify(bind.map((trait) => traits[trait])));
    }

    return {
      invoke(request, response, next) {
        // Read now: later valves may change what it is made of.
        const client = clientOf(request);
        const settings = { cookie, timeouts, client };
        const proceed = (opened: RequestSession): Promise<void> => {
          request.session = opened;
          response.beforeAnswer(() => opened.save(request, response));
          return next();
        };

        const key = cookie.keyIn(request);
        if (key === undefined) return proceed(new RequestSession(settings));
        request.explain?.('there is a session cookie, but stored sessions are not looked up here');
        // A cookie that opens nothing is left alone: a login that runs beside this request may just have replaced it.
        return request
          .actor(sessionStore, key)
          .open(client, timeouts)
          .then((contents) => proceed(new RequestSession(settings, contents ? { key, contents } : undefined)));
      },
    };
  },
});
