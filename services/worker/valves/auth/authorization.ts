import { isUtf8 } from 'node:buffer';
import { HttpError, type User } from '../../../../shared/app/index.ts';
import { WRONG_PASSWORD, type Directory } from './directory.ts';
import type { BearerTokens } from './jwt.ts';

/** A scheme of the Authorization header. */
export interface Scheme {
  /** The WWW-Authenticate of a 401, and of a 403 for lack of a role. */
  readonly challenge: string;
  readonly forbidden?: string;
  /** Throws a 401 for credentials that are wrong. */
  userOf(credentials: string): Promise<User>;
}

export function basicScheme(realm: string, directory: Directory): Scheme {
  return {
    challenge: `Basic realm="${realm}", charset="UTF-8"`,
    async userOf(credentials) {
      const bytes = Buffer.from(/^[A-Za-z\d+/]+={0,2}$/.test(credentials) ? credentials : '', 'base64');
      // Older clients send Latin-1, whatever the challenge asks for.
      const text = bytes.toString(isUtf8(bytes) ? 'utf8' : 'latin1');
      const colon = text.indexOf(':');
      const user = colon < 0 ? null : await directory.verify(text.slice(0, colon), text.slice(colon + 1));
      if (user) return user;
      throw new HttpError(401, WRONG_PASSWORD);
    },
  };
}

export function bearerScheme(realm: string, tokens: BearerTokens): Scheme {
  const challenge = `Bearer realm="${realm}"`;
  return {
    challenge,
    forbidden: `${challenge}, error="insufficient_scope"`,
    async userOf(token) {
      const outcome = await tokens.userOf(token);
      if (typeof outcome !== 'string') return outcome;
      const headers = { 'WWW-Authenticate': `${challenge}, error="invalid_token", error_description="${outcome}"` };
      throw new HttpError(401, outcome, { headers });
    },
  };
}
