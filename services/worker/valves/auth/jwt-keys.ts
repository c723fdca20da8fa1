import { createPublicKey, createSecretKey, type KeyObject } from 'node:crypto';

const HMAC = ['HS256', 'HS384', 'HS512'] as const;
const RSA = ['RS256', 'RS384', 'RS512', 'PS256', 'PS384', 'PS512'] as const;
const EDWARDS = ['EdDSA', 'Ed25519'] as const;
const ASYMMETRIC = [...RSA, 'ES256', 'ES384', 'ES512', ...EDWARDS] as const;
export const ALGORITHMS = [...HMAC, ...ASYMMETRIC] as const;

const BY_KEY_TYPE: Partial<Record<string, readonly string[]>> = {
  rsa: RSA,
  prime256v1: ['ES256'],
  secp384r1: ['ES384'],
  secp521r1: ['ES512'],
  ed25519: EDWARDS,
};
const MIN_SECRET_BYTES = 32;
const MIN_RSA_BITS = 2048;

export interface KeySource {
  readonly key: KeyObject | URL;
  /** Those that suit the key, so that a token cannot choose to have a public key taken for a secret. */
  readonly algorithms: readonly string[];
}

type KeyOptions = Partial<Record<'secret' | 'publicKey' | 'jwksUrl', string | undefined>>;

/** No message quotes what it was given. */
export function keySource({ secret, publicKey, jwksUrl }: KeyOptions): KeySource {
  if ([secret, publicKey, jwksUrl].filter((given) => given !== undefined).length !== 1) {
    throw new Error('jwt needs exactly one of secret, publicKey and jwksUrl');
  }
  if (secret !== undefined) return fromSecret(secret);
  return publicKey === undefined ? fromUrl(jwksUrl ?? '') : fromPem(publicKey);
}

function fromSecret(secret: string): KeySource {
  if (secret.includes('-----BEGIN')) throw new Error('jwt.secret is a PEM key; give a public one as jwt.publicKey');
  if (Buffer.byteLength(secret) < MIN_SECRET_BYTES) {
    throw new Error(`jwt.secret must have at least ${MIN_SECRET_BYTES} bytes`);
  }
  return { key: createSecretKey(secret, 'utf8'), algorithms: HMAC };
}

function fromPem(text: string): KeySource {
  if (text.includes('PRIVATE KEY')) throw new Error('jwt.publicKey is a private key; give its public half');
  let key: KeyObject;
  try {
    // An environment variable often has \n for its line breaks.
    key = createPublicKey(text.replaceAll('\\n', '\n').trim().replace(/^\s+/gm, ''));
  } catch {
    throw new Error('jwt.publicKey must be the text of a public key or a certificate, in PEM');
  }
  const { namedCurve, modulusLength = MIN_RSA_BITS } = key.asymmetricKeyDetails ?? {};
  const algorithms = BY_KEY_TYPE[namedCurve ?? key.asymmetricKeyType ?? ''];
  if (algorithms && modulusLength >= MIN_RSA_BITS) return { key, algorithms };
  throw new Error(`jwt.publicKey must be RSA of ${MIN_RSA_BITS} bits or more, P-256, P-384, P-521 or Ed25519`);
}

function fromUrl(text: string): KeySource {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  const isLocal = url?.protocol === 'http:' && /^(?:localhost|127(?:\.\d+){3}|\[::1\])$/.test(url.hostname);
  if (!url || (url.protocol !== 'https:' && !isLocal) || url.username || url.password) {
    throw new Error('jwt.jwksUrl must be an https URL, or an http one on loopback, without a name or password');
  }
  return { key: url, algorithms: ASYMMETRIC };
}
