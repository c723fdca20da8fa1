import { randomBytes, scrypt, timingSafeEqual } from 'node:crypto';

interface Cost {
  /** The base-2 logarithm of scrypt's N. */
  ln: number;
  r: number;
  p: number;
}

/** 32 MiB for each hash. */
const COST: Cost = { ln: 15, r: 8, p: 3 };
const MAX_MEMORY = 256 * 2 ** 20;
const SALT_BYTES = 16;
const KEY_BYTES = 32;
/** The PHC string format. It names its cost, so stored hashes outlast a change of `COST`. */
const HASH = /^\$scrypt\$ln=(\d\d?),r=(\d\d?),p=(\d\d?)\$([A-Za-z\d+/]+)\$([A-Za-z\d+/]{43})$/;

/**
 * A salted scrypt hash, to keep as a user's `passwordHash`.
 *
 * @example
 * await database.users.add({ name, passwordHash: await hashPassword(password) });
 */
export async function hashPassword(password: string): Promise<string> {
  const salt = randomBytes(SALT_BYTES);
  const key = await derive(password, salt, COST);
  const [saltText, keyText] = [salt, key].map((bytes) => bytes.toString('base64').replaceAll('=', ''));
  return `$scrypt$ln=${COST.ln},r=${COST.r},p=${COST.p}$${saltText}$${keyText}`;
}

/** Without a hash it gives false, and takes as long, so that the time does not tell which users exist. */
export async function verifyPassword(password: string, hash: string | null | undefined): Promise<boolean> {
  if (!hash) return derive(password, Buffer.alloc(SALT_BYTES), COST).then(() => false);
  const [, ln, r, p, salt, key] = HASH.exec(hash.trim()) ?? [];
  if (!salt || !key) throw new TypeError('a password hash must be one that hashPassword() made');
  const derived = await derive(password, Buffer.from(salt, 'base64'), { ln: Number(ln), r: Number(r), p: Number(p) });
  return timingSafeEqual(derived, Buffer.from(key, 'base64'));
}

function derive(password: string, salt: Buffer, { ln, r, p }: Cost): Promise<Buffer> {
  // Node's own message would quote the value.
  if (typeof password !== 'string') throw new TypeError('a password must be text');
  return new Promise((resolve, reject) => {
    // Keyboards differ in how they compose an accented letter.
    scrypt(password.normalize('NFC'), salt, KEY_BYTES, { N: 2 ** ln, r, p, maxmem: MAX_MEMORY }, (error, key) => {
      if (error) reject(error);
      else resolve(key);
    });
  });
}
