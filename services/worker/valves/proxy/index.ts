import { buildConnector, Pool } from 'undici';
import { defineValve, httpResponse, z } from '../../../../shared/app/index.ts';
import { MAX_TIMER_MS } from '../../../../shared/async.ts';
import { duration } from '../../../../shared/config/units.ts';
import { defaultPort } from '../../../../shared/http/host.ts';
import { callUpstream } from './call.ts';
import { requestHeaders, responseHeaders } from './headers.ts';
import { upstreamTarget } from './target.ts';
import { uploadOf } from './upload.ts';

const baseUrl = z
  .string()
  .trim()
  .refine(
    (text) => /^https?:\/\/[^/?#@]+(\/[^?#]*)?$/i.test(text) && URL.canParse(text),
    'must be an http or https URL without a user or a query, such as http://127.0.0.1:3000',
  )
  .transform((text) => new URL(text));
const timeLimit = duration.refine((ms) => ms > 0 && ms <= MAX_TIMER_MS, 'must be from 1ms to 24 days');

const options = z.object({
  url: baseUrl.optional(),
  target: baseUrl.optional(),
  upstream: baseUrl.optional(),
  preserveHost: z.boolean().default(false),
  connectTimeout: timeLimit.prefault('5s'),
  timeout: timeLimit.prefault('25s'),
  idleTimeout: timeLimit.prefault('5m'),
});

/** Answers with what another HTTP server answers. Nothing after it in the pipeline gets the request. */
export const proxy = defineValve({
  name: 'proxy',
  options,
  create(settings, context) {
    const [url, ...others] = [settings.url, settings.target, settings.upstream].filter((each) => each !== undefined);
    if (!url) throw new Error('it needs a url, such as http://127.0.0.1:3000');
    if (others.length > 0) throw new Error('url, target and upstream mean the same; give one of them');
    const base = { host: url.host, protocol: url.protocol, path: url.pathname.replace(/\/+$/, '') };
    const address = `${url.hostname}:${url.port || defaultPort(url.protocol === 'https:')}`;
    const connector = buildConnector({ timeout: settings.connectTimeout });
    // It connects on first use, and to this origin alone, whatever a request says.
    const pool = new Pool(url.origin, {
      // Without a name, the certificate is checked against the url's host, be that a name or an address.
      connect: (to, done) => connector({ ...to, servername: undefined }, done),
      headersTimeout: settings.timeout,
      bodyTimeout: settings.idleTimeout,
    });

    return {
      async invoke(request, response, next) {
        // `OPTIONS *` asks about this server.
        if (request.path === '*') return next();
        const path = base.path + upstreamTarget(request, context);
        if (request.explain) {
          request.explain(`would forward to ${url.origin}${path}; the answer below stands in for the upstream's`);
          return httpResponse({ code: 200 });
        }
        const { code, status, lines, body } = await callUpstream(request, {
          pool,
          scheme: url.protocol.slice(0, -1),
          address,
          // Otherwise undici takes the Host header, which a client may have chosen, and reconnects when that changes.
          servername: url.hostname,
          path,
          headers: requestHeaders(request, settings.preserveHost ? undefined : url.host),
          body: await uploadOf(request),
        });
        const headers = responseHeaders(lines, request, base);
        if (!Object.keys(headers).some((name) => name.toLowerCase() === 'content-type')) {
          // Bytes are given a type by default, which would make a browser download the page.
          response.beforeAnswer(() => {
            if (!response.error) response.removeHeader('Content-Type');
          });
        }
        return httpResponse({ code, status, headers, body });
      },
      destroy: () => pool.destroy(),
    };
  },
});
