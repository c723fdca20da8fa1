import type { JWTPayload, JWTVerifyGetKey, JWTVerifyOptions } from 'jose';
import { HttpError, z, type User } from '../../../../shared/app/index.ts';
import { isMapping } from '../../../../shared/config/tree.ts';
import { duration } from '../../../../shared/config/units.ts';
import { codeOf } from '../../../../shared/errors.ts';
import { listOf, word } from '../option-types.ts';
import type { Directory } from './directory.ts';
import { ALGORITHMS, keySource, type KeySource } from './jwt-keys.ts';

export const jwtOptions = z.strictObject({
  secret: z.string().optional(),
  publicKey: z.string().optional(),
  jwksUrl: word.optional(),
  algorithms: listOf(z.enum(ALGORITHMS)).optional(),
  issuer: listOf(word).optional(),
  audience: listOf(word).optional(),
  clockTolerance: duration.prefault('5s'),
  nameClaim: word.default('sub'),
  rolesClaim: word.optional(),
  lookup: z.boolean().optional(),
});

type Options = z.output<typeof jwtOptions>;
type Verifier = (token: string) => Promise<JWTPayload>;

/** Of what looking for a key can throw, these are the token's fault and not the key server's. */
const NO_SUCH_KEY = /^ERR_(?:JWKS_(?:NO|MULTIPLE)_MATCHING_KEYS?|JOSE_NOT_SUPPORTED)$/;

export class BearerTokens {
  readonly #options: Options;
  readonly #key: KeySource['key'];
  readonly #checks: JWTVerifyOptions;
  /** Undefined where a token's word is enough. */
  readonly #directory: Directory | undefined;
  #verifier: Promise<Verifier> | undefined;

  constructor(options: Options, directory: Directory) {
    const { key, algorithms: suitable } = keySource(options);
    const { algorithms = suitable, issuer, audience, clockTolerance, lookup = directory.canFind } = options;
    const misfit = algorithms.find((name) => !suitable.includes(name));
    if (misfit) throw new Error(`jwt.algorithms has ${misfit}, but this key is for ${suitable.join(', ')}`);
    if (lookup && !directory.canFind) throw new Error('jwt.lookup needs users.find in defineApp');
    this.#options = options;
    this.#key = key;
    this.#directory = lookup ? directory : undefined;
    this.#checks = {
      algorithms: [...algorithms],
      requiredClaims: ['exp'],
      clockTolerance: clockTolerance / 1000,
      ...(issuer && { issuer }),
      ...(audience && { audience }),
    };
  }

  /** Gives the user, or the reason for a refusal, which holds nothing of the token. */
  async userOf(token: string): Promise<User | string> {
    const verify = await (this.#verifier ??= loadVerifier(this.#key, this.#checks));
    let claims: JWTPayload;
    try {
      claims = await verify(token);
    } catch (error) {
      if (error instanceof HttpError) throw error;
      return codeOf(error) === 'ERR_JWT_EXPIRED' ? 'The token has expired.' : 'The token is not valid.';
    }
    const { nameClaim, rolesClaim } = this.#options;
    const name = claimAt(claims, nameClaim);
    if (typeof name !== 'string' || name === '') return 'The token names no user.';
    const roles = rolesIn(claimAt(claims, rolesClaim ?? 'roles'));
    if (!this.#directory) return { name, roles };
    const user = await this.#directory.find(name);
    if (!user) return 'The token names no user.';
    return rolesClaim === undefined ? user : { name: user.name, roles };
  }
}

async function loadVerifier(key: KeySource['key'], checks: JWTVerifyOptions): Promise<Verifier> {
  const { createRemoteJWKSet, jwtVerify } = await import('jose');
  if (!(key instanceof URL)) return async (token) => (await jwtVerify(token, key, checks)).payload;

  const keys = createRemoteJWKSet(key);
  const findKey: JWTVerifyGetKey = (header, token) =>
    keys(header, token).catch((cause: unknown) => {
      if (NO_SUCH_KEY.test(String(codeOf(cause)))) throw cause;
      throw new HttpError(503, 'The keys that sign tokens cannot be fetched.', { cause });
    });
  return async (token) => (await jwtVerify(token, findKey, checks)).payload;
}

/** A claim's name may have dots, as `https://example.com/roles` does, or be a path such as `realm_access.roles`. */
function claimAt(claims: JWTPayload, name: string): unknown {
  if (Object.hasOwn(claims, name)) return claims[name];
  return name.split('.').reduce<unknown>((value, step) => (isMapping(value) ? value[step] : undefined), claims);
}

function rolesIn(claim: unknown): string[] {
  const items: unknown[] = typeof claim === 'string' ? claim.split(' ') : Array.isArray(claim) ? claim : [];
  return items.filter((item): item is string => typeof item === 'string' && item !== '');
}
