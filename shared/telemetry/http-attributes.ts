import type { Attributes } from '@opentelemetry/api';
import { defaultPort } from '../http/host.ts';
import { isSecretName } from '../logging/secrets.ts';

const METHODS = new Set(['CONNECT', 'DELETE', 'GET', 'HEAD', 'OPTIONS', 'PATCH', 'POST', 'PUT', 'QUERY', 'TRACE']);
/** The parameters of signed URLs, which the conventions name. */
const SIGNED = /^(?:sig|AWSAccessKeyId|(?:X-Goog-|X-Amz-)?(?:Signature|Credential))$/i;

/** By the semantic conventions, a client cannot make up span names. */
export function spanNameOf(method: string, route?: string): string {
  const known = METHODS.has(method) ? method : 'HTTP';
  return route ? `${known} ${route}` : known;
}

export function methodAttributes(method: string): Attributes {
  if (METHODS.has(method)) return { 'http.request.method': method };
  return { 'http.request.method': '_OTHER', 'http.request.method_original': method };
}

export function serverAttributes(scheme: string, authority: string): Attributes {
  const url = URL.parse(`${scheme}://${authority}`);
  if (!url) return {};
  const { hostname, port } = url;
  const usualPort = defaultPort(scheme === 'https');
  return { 'server.address': hostname.replace(/^\[|]$/g, ''), 'server.port': port ? Number(port) : usualPort };
}

/** The path and the query of a request target, without credentials. */
export function partsOf(target: string): { path: string; query: string | undefined } {
  const [path = '', ...rest] = target.replace(/^https?:\/\/[^/?]*/i, '').split('?');
  const query = rest.length > 0 ? rest.join('?').split('&').map(redacted).join('&') : undefined;
  return { path: path || '/', query };
}

function redacted(parameter: string): string {
  const [name = ''] = parameter.split('=', 1);
  return isSecretName(name.toLowerCase()) || SIGNED.test(name) ? `${name}=REDACTED` : parameter;
}
