import { defineValve, HttpError, httpResponse, z, type Request, type Response } from '../../../shared/app/index.ts';
import { duration } from '../../../shared/config/units.ts';
import { isToken } from '../../../shared/http/headers.ts';

const ANY = '*';
const ORIGIN = /^[a-z][a-z\d+.-]*:\/\/(?:\*\.)?[^\s*/?#@\\]+\/?$/i;
const SUBDOMAINS = /^[a-z\d_-]+(?:\.[a-z\d_-]+)*$/;
const SIMPLE_METHODS = ['GET', 'HEAD', 'POST'];
const SIMPLE_HEADERS = ['accept', 'accept-language', 'content-language'];
const GRANTS = ['Allow-Origin', 'Allow-Credentials', 'Expose-Headers'].map((name) => `Access-Control-${name}`);

/** A list, or text with commas, which is all that a variable can hold. */
function commaListOf(item: z.ZodType<string>): z.ZodType<string[]> {
  return z.preprocess((value) => (typeof value === 'string' ? itemsOf(value) : value), z.array(item));
}

const token = z.string().trim().refine(isToken, 'must be a single name, or *');
const origin = z
  .string()
  .trim()
  .refine(
    (text) => text === ANY || text === 'null' || (ORIGIN.test(text) && URL.canParse(text)),
    'must be *, or an origin such as https://example.com or https://*.example.com, with no path',
  )
  .transform(asBrowsersSpell);

const options = z.object({
  origins: commaListOf(origin).refine((list) => list.length > 0, 'must not be empty'),
  methods: commaListOf(token.toUpperCase()).default([...SIMPLE_METHODS, 'PUT', 'PATCH', 'DELETE']),
  headers: commaListOf(token.toLowerCase()).default([ANY]),
  exposedHeaders: commaListOf(token).default([]),
  credentials: z.boolean().default(false),
  // A bare number is seconds, as in the header.
  maxAge: z
    .preprocess((value) => (/^\d+$/.test(String(value).trim()) ? `${String(value)}s` : value), duration)
    .prefault('10m'),
});

type Options = z.output<typeof options>;

/** Tells browsers which other sites' scripts may read the answers, and answers their preflights. */
export const cors = defineValve({
  name: 'cors',
  options,
  create(settings) {
    const { origins, credentials, exposedHeaders } = settings;
    const isPublic = origins.includes(ANY);
    if (credentials && (isPublic || origins.includes('null'))) {
      throw new Error('credentials cannot be allowed for the origin * or null, as any site could then act for a user');
    }
    if (credentials && exposedHeaders.includes(ANY)) {
      throw new Error('with credentials, browsers do not take * in exposedHeaders; name the headers');
    }
    const matchers = origins.map(matcherOf);
    const grantFor = (from: string | undefined): string | undefined => {
      if (isPublic) return ANY;
      return from !== undefined && matchers.some((matches) => matches(from)) ? from : undefined;
    };

    return {
      invoke(request, response, next) {
        const { origin: from, 'access-control-request-method': method } = request.headers;
        const granted = grantFor(from);
        if (from !== undefined) request.explain?.(`the origin ${from} is ${granted ? 'allowed' : 'not allowed'}`);
        if (request.method === 'OPTIONS' && from !== undefined && method !== undefined) {
          vary(response, 'Origin', 'Access-Control-Request-Method', 'Access-Control-Request-Headers');
          if (!granted) throw new HttpError(403, 'Requests from this origin are not allowed.');
          const headers = preflightHeaders(request, method, settings);
          grant(response, granted, settings);
          return httpResponse({ code: 204, headers });
        }
        // At the last moment, so that errors have the headers too, and an upstream's own grants do not count.
        response.beforeAnswer(() => {
          for (const name of GRANTS) response.removeHeader(name);
          if (!isPublic) vary(response, 'Origin');
          if (!granted) return;
          grant(response, granted, settings);
          if (exposedHeaders.length > 0) response.setHeader('Access-Control-Expose-Headers', exposedHeaders.join(', '));
        });
        return next();
      },
    };
  },
});

function preflightHeaders(request: Request, method: string, settings: Options): Record<string, string | undefined> {
  const { methods, headers, maxAge } = settings;
  const anyMethod = methods.includes(ANY);
  if (!anyMethod && !methods.includes(method)) {
    throw new HttpError(403, 'This method is not allowed from another origin.');
  }
  const asked = itemsOf(request.headers['access-control-request-headers']?.toLowerCase() ?? '');
  const refused = asked.find((name) => !headers.includes(name) && !SIMPLE_HEADERS.includes(name));
  if (refused !== undefined && !headers.includes(ANY)) {
    throw new HttpError(403, `The header ${refused} is not allowed from another origin.`);
  }
  // Names in place of `*`, which holds neither with credentials nor for Authorization.
  return {
    'Access-Control-Allow-Methods': anyMethod ? method : methods.join(', '),
    'Access-Control-Allow-Headers': (headers.includes(ANY) ? asked : headers).join(', ') || undefined,
    'Access-Control-Max-Age': String(Math.floor(maxAge / 1000)),
  };
}

function grant(response: Response, granted: string, { credentials }: Options): void {
  response.setHeader('Access-Control-Allow-Origin', granted);
  if (credentials) response.setHeader('Access-Control-Allow-Credentials', 'true');
}

function vary(response: Response, ...names: string[]): void {
  const present = itemsOf(response.getHeader('Vary')?.toLowerCase() ?? '');
  const missing = names.filter((name) => !present.includes(name.toLowerCase()));
  if (missing.length > 0 && !present.includes(ANY)) response.appendHeader('Vary', missing.join(', '));
}

function matcherOf(pattern: string): (from: string) => boolean {
  const [scheme = '', domain] = pattern.split(ANY);
  if (domain === undefined) return (from) => from === pattern;
  return (from) =>
    from.startsWith(scheme) && from.endsWith(domain) && SUBDOMAINS.test(from.slice(scheme.length, -domain.length));
}

/** In lower case and ASCII, without a default port or a slash. */
function asBrowsersSpell(text: string): string {
  if (!URL.canParse(text)) return text;
  const { protocol, host } = new URL(text);
  return `${protocol}//${host.toLowerCase().replace('%2a', ANY)}`;
}

function itemsOf(text: string): string[] {
  return text.split(/[\s,]+/).filter(Boolean);
}
