import { unescape } from 'node:querystring';

export interface NatsAddress {
  /** `host:port`, without credentials, so it is safe to print. */
  servers: string[];
  user?: string;
  pass?: string;
  token?: string;
  tls?: Record<string, never>;
}

/** The client library ignores credentials in a URL, so they are taken out here. */
export function parseNatsUrl(text: string): NatsAddress {
  // Half a password would be taken for a host, and be printed as one.
  if (/(^|,)[^@,]*,[^/,]*@/.test(text)) throw malformed();
  const urls = text.split(',').map((part) => parseOne(part.trim()));
  const address: NatsAddress = { servers: urls.map((url) => `${url.hostname}:${url.port || '4222'}`) };
  if (urls.some((url) => url.protocol === 'tls:')) address.tls = {};
  const signed = urls.find((url) => url.username);
  if (!signed) return address;
  const name = unescape(signed.username);
  return signed.password ? { ...address, user: name, pass: unescape(signed.password) } : { ...address, token: name };
}

function parseOne(text: string): URL {
  const complete = text.includes('://') ? text : `nats://${text}`;
  const url = URL.canParse(complete) ? new URL(complete) : undefined;
  if (!url?.hostname || !['nats:', 'tls:'].includes(url.protocol)) throw malformed();
  if ((url.pathname + url.search + url.hash).includes('@')) throw malformed();
  return url;
}

/** The text may hold a password, so the message does not repeat it. */
function malformed(): Error {
  return new Error('the NATS URL must look like nats://[user:password@]host[:port], with , / ? # percent-encoded');
}
