import { createHash, randomBytes } from 'node:crypto';
import { z, type Request, type Response } from '../../../../shared/app/index.ts';
import { isToken } from '../../../../shared/http/headers.ts';

const ID_BYTES = 32;
const ID = /^[\w-]{43}$/;

export const cookieOptions = z
  .strictObject({
    name: z.string().refine(isToken, 'must be a cookie name, such as sid').default('sid'),
    path: z
      .string()
      .regex(/^\/[!-:<-~]*$/, 'must be a path such as /shop')
      .default('/'),
    domain: z
      .string()
      .regex(/^[a-z\d.-]+$/i, 'must be a host name such as example.com')
      .optional(),
    sameSite: z.enum(['Lax', 'Strict', 'None']).default('Lax'),
    secure: z.boolean().optional(),
    persistent: z.boolean().default(false),
  })
  // Browsers drop such cookies without a word.
  .refine((cookie) => cookie.secure !== false || !needsSecure(cookie), {
    error: 'must be secure if its sameSite is None, or its name starts with __Host- or __Secure-',
  })
  .refine(({ name, path, domain }) => !/^__Host-/i.test(name) || (path === '/' && !domain), {
    error: 'cannot have a path or a domain if its name starts with __Host-',
  });

function needsSecure({ name, sameSite }: { name: string; sameSite: string }): boolean {
  return sameSite === 'None' || /^__(?:Host|Secure)-/i.test(name);
}

export function digest(text: string): string {
  return createHash('sha256').update(text).digest('hex').slice(0, 32);
}

/** The secret that the client holds, and the key by which everything else knows its session. */
export interface Ticket {
  readonly secret: string;
  readonly key: string;
}

export class SessionCookie {
  readonly #options: z.output<typeof cookieOptions>;
  readonly #lifetime: number;

  constructor(options: z.output<typeof cookieOptions>, lifetime: number) {
    this.#options = options;
    this.#lifetime = lifetime;
  }

  /** The key of the request's cookie, if that has the form of ours. */
  keyIn(request: Request): string | undefined {
    const secret = request.cookies[this.#options.name];
    return secret !== undefined && ID.test(secret) ? this.#keyOf(secret) : undefined;
  }

  issue(): Ticket {
    const secret = randomBytes(ID_BYTES).toString('base64url');
    return { secret, key: this.#keyOf(secret) };
  }

  /** Without a ticket, it removes the cookie. */
  send(request: Request, response: Response, ticket: Ticket | undefined): void {
    const { name, path, domain, sameSite, persistent, secure } = this.#options;
    const parts = [`${name}=${ticket?.secret ?? ''}`, `Path=${path}`, 'HttpOnly', `SameSite=${sameSite}`];
    if (domain) parts.push(`Domain=${domain}`);
    if (secure ?? (request.secure || needsSecure(this.#options))) parts.push('Secure');
    if (!ticket || persistent) parts.push(`Max-Age=${ticket ? Math.ceil(this.#lifetime / 1000) : 0}`);
    response.appendHeader('Set-Cookie', parts.join('; '));
    // A shared cache would hand this session to the next client.
    if (!/\b(?:private|no-store)\b/i.test(response.getHeader('Cache-Control') ?? '')) {
      response.setHeader('Cache-Control', 'no-store');
    }
  }

  /** With the name, so that one valve's cookie opens no session of another. */
  #keyOf(secret: string): string {
    return digest(`${this.#options.name}=${secret}`);
  }
}
