import { isIP } from 'node:net';
import { checkServerIdentity, createSecureContext, type ConnectionOptions } from 'node:tls';
import {
  credsAuthenticator,
  nkeyAuthenticator,
  type Authenticator,
  type NodeConnectionOptions,
} from '@nats-io/transport-node';
import { decodeText } from '../config/text.ts';
import { messageOf } from '../errors.ts';
import { readCredentialFile } from './credential-file.ts';
import { parseNatsUrl } from './nats-url.ts';

/** Where NATS is, and how to get in. Plain data, as threads make connections of their own from it. */
export interface NatsAccess {
  /** `nats://[user:password@ | token@]host[:port]`; several are separated by commas. */
  url: string;
  user?: string;
  password?: string;
  token?: string;
  /** The rest are paths of files. */
  creds?: string;
  nkey?: string;
  ca?: string;
  cert?: string;
  key?: string;
}

/** Its errors name flags and causes, never a value: a secret may have been given in place of a path. */
export function connectionOptionsOf(access: NatsAccess): NodeConnectionOptions & { servers: string[] } {
  const { user, password, token, creds, nkey } = access;
  const address = parseNatsUrl(access.url);
  const ways = Object.entries({
    'credentials in --nats': address.user ?? address.token,
    '--nats-user': user,
    '--nats-token': token,
    '--nats-creds': creds,
    '--nats-nkey': nkey,
  }).flatMap(([way, value]) => (value ? [way] : []));
  if (ways.length > 1) throw new Error(`NATS takes one kind of credentials, not ${ways.join(' and ')}`);
  if (!user !== !password) throw new Error('--nats-user and --nats-password go together');
  if (!access.cert !== !access.key) throw new Error('--nats-cert and --nats-key go together');
  return {
    ...address,
    ...(user && { user, pass: password }),
    ...(token && { token }),
    ...(creds && { authenticator: signer('--nats-creds', creds, 'a user JWT and its seed', credsAuthenticator) }),
    ...(nkey && { authenticator: signer('--nats-nkey', nkey, "a user's seed (SU…)", seedAuthenticator) }),
    ...((address.tls || access.ca || access.cert) && { tls: tlsOf(access, address.servers) }),
  };
}

function seedAuthenticator(file: Buffer): Authenticator {
  return nkeyAuthenticator(Buffer.from(/^SU[A-Z2-7]+$/m.exec(file.toString())?.[0] ?? ''));
}

function signer(flag: string, file: string, holds: string, make: (bytes: Buffer) => Authenticator): Authenticator {
  const current = renewable(() => {
    const authenticator = make(Buffer.from(read(flag, file)));
    try {
      const proof = authenticator('trial');
      if (proof && 'sig' in proof && proof.sig) return authenticator;
    } catch {
      // The library's words could quote the seed.
    }
    throw new Error(`the file of ${flag} does not hold ${holds}`);
  });
  return (nonce) => current()(nonce);
}

function tlsOf(access: NatsAccess, servers: string[]): NodeConnectionOptions['tls'] {
  const context = renewable(() => {
    const [ca, cert, key] = (['ca', 'cert', 'key'] as const).map((name) => {
      const file = access[name];
      if (!file) return undefined;
      const text = read(`--nats-${name}`, file);
      if (text.includes(name === 'key' ? 'PRIVATE KEY-----' : 'CERTIFICATE-----')) return text;
      throw new Error(`the file of --nats-${name} does not hold a PEM ${name === 'key' ? 'key' : 'certificate'}`);
    });
    try {
      return createSecureContext({ ca, cert, key });
    } catch (cause) {
      throw new Error(`cannot use --nats-cert with --nats-key: ${messageOf(cause)}`, { cause });
    }
  });
  const addresses = servers.map((server) => server.replace(/^\[|\]?:\d+$/g, '')).filter((host) => isIP(host));
  // The library hands these on to Node.js, but without a server's IP address, which Node.js then takes for localhost.
  const options: ConnectionOptions & { ca?: string; cert?: string; key?: string } = {
    get secureContext() {
      return context();
    },
    host: addresses[0],
    checkServerIdentity(name, certificate) {
      const faults = (isIP(name) ? addresses : [name]).map((host) => checkServerIdentity(host, certificate));
      return faults.includes(undefined) ? undefined : faults[0];
    },
  };
  return options;
}

/** Loads now, and again for each connection, so that renewed files count. While they are unfit, the last fit ones do. */
function renewable<Value>(load: () => Value): () => Value {
  let value = load();
  return () => {
    try {
      value = load();
    } catch {
      // They may be in the middle of being replaced.
    }
    return value;
  };
}

function read(flag: string, file: string): string {
  const bytes = readCredentialFile(flag, file);
  try {
    return `${decodeText(bytes).replace(/^[ \t]+/gm, '')}\n`;
  } catch (cause) {
    throw new Error(`the file of ${flag} ${messageOf(cause)}`, { cause });
  }
}
