import type { Request } from '../../../../shared/app/index.ts';
import { findHeader, isNamed } from '../../../../shared/http/headers.ts';
import type { PathOptions } from '../../../../shared/http/path.ts';
import { rawPathOf } from './target.ts';
import { hint, show } from './words.ts';

/** How a text must be treated to mean the same in a URL: `path` is decoded, and in `query` a plus is a space. */
export type Spelling = 'path' | 'query' | 'other';

export interface Variable {
  readonly read: Read;
  readonly spelling: Spelling;
}

export interface Site extends PathOptions {
  /** The real path of the folder of the file tests, or empty. */
  readonly root: string;
}

type Read = (request: Request, site: Site) => string;

const path: Read = (request) => request.path;
const fileName: Read = (request, { root }) => root + request.path;
const remoteAddr: Read = (request) => request.remoteAddr;
const serverName: Read = (request) => request.serverName;
const userName: Read = ({ user }) => (user.anonymous ? '' : user.name);
const https: Read = ({ secure }) => (secure ? 'on' : 'off');
const nothing: Read = () => '';

const DECODED = new Map(
  Object.entries({ REQUEST_PATH: path, SERVLET_PATH: path, REQUEST_FILENAME: fileName, SCRIPT_FILENAME: fileName }),
);

const VARIABLES = new Map<string, Read>([
  ...DECODED,
  ...Object.entries<Read>({
    HTTP_ACCEPT: header('accept'),
    HTTP_COOKIE: header('cookie'),
    HTTP_FORWARDED: header('forwarded'),
    HTTP_HOST: serverName,
    HTTP_PROXY_CONNECTION: header('proxy-connection'),
    HTTP_REFERER: header('referer'),
    HTTP_USER_AGENT: header('user-agent'),
    REMOTE_ADDR: remoteAddr,
    REMOTE_HOST: remoteAddr,
    REMOTE_PORT: ({ sent }) => String(sent.remotePort),
    REMOTE_USER: userName,
    REMOTE_IDENT: userName,
    AUTH_TYPE: authType,
    REQUEST_METHOD: ({ method }) => method,
    REQUEST_URI: rawPathOf,
    QUERY_STRING: ({ queryString }) => queryString ?? '',
    THE_REQUEST: ({ sent }) => `${sent.method} ${sent.target} HTTP/${sent.httpVersion}`,
    CONTEXT_PATH: nothing,
    PATH_INFO: nothing,
    DOCUMENT_ROOT: (_request, { root }) => root && `${root}/`,
    HTTPS: https,
    SERVER_NAME: serverName,
    SERVER_ADDR: ({ sent }) => sent.localAddr,
    SERVER_PORT: ({ sent }) => String(sent.localPort),
    SERVER_PROTOCOL: ({ sent }) => `HTTP/${sent.httpVersion}`,
    SERVER_SOFTWARE: () => 'penstock',
    // As Java's Calendar counts: no padding, January is 0 and Sunday is 1.
    TIME_YEAR: () => String(new Date().getFullYear()),
    TIME_MON: () => String(new Date().getMonth()),
    TIME_DAY: () => String(new Date().getDate()),
    TIME_HOUR: () => String(new Date().getHours()),
    TIME_MIN: () => String(new Date().getMinutes()),
    TIME_SEC: () => String(new Date().getSeconds()),
    TIME_WDAY: () => String(new Date().getDay() + 1),
    TIME: () => new Date().toUTCString(),
  }),
]);

/** `name` is what stands in `%{…}`. */
export function findVariable(name: string, warn: (cause: string) => void): Variable {
  const colon = name.indexOf(':');
  if (colon >= 0) return { read: prefixed(name.slice(0, colon), name.slice(colon + 1), warn), spelling: 'other' };

  const key = name.toUpperCase();
  const read = VARIABLES.get(key);
  if (!read) {
    const advice = hint(name, VARIABLES.keys(), 'for a header, write %{HTTP:Name}');
    warn(`the variable ${show(name)} is unknown, and so always empty${advice}`);
  }
  return { read: read ?? nothing, spelling: DECODED.has(key) ? 'path' : key === 'QUERY_STRING' ? 'query' : 'other' };
}

function prefixed(prefix: string, name: string, warn: (cause: string) => void): Read {
  switch (prefix.toUpperCase()) {
    case 'HTTP':
      return header(name.toLowerCase());
    case 'ENV':
      return ({ attributes }) => textOf(attributes.get(name));
    case 'SSL':
      if (name === 'HTTPS') return https;
      warn(`the SSL variable ${show(name)} is always empty, as details of TLS do not reach the valves`);
      return nothing;
    default:
      throw new Error(`unknown kind of variable ${show(prefix)}; write HTTP:, ENV: or SSL:`);
  }
}

/** The first of repeated lines, unless a valve has changed the header. */
function header(name: string): Read {
  return ({ headers, sent: { rawHeaders } }) => {
    const value = headers[name] ?? '';
    if (!/[,;] /.test(value) || value !== findHeader(rawHeaders, name)) return value;
    return rawHeaders[rawHeaders.findIndex((item, at) => at % 2 === 0 && isNamed(item, name)) + 1] ?? '';
  };
}

function authType({ user, headers }: Request): string {
  if (user.anonymous) return '';
  return /^(?:basic|bearer)(?= )/i.exec(headers.authorization ?? '')?.[0].toUpperCase() ?? 'FORM';
}

function textOf(value: unknown): string {
  return ['string', 'number', 'boolean', 'bigint'].includes(typeof value) ? String(value) : '';
}
