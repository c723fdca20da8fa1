import { dictionary } from './headers.ts';

/** Reads a Cookie header. Values lose their quotes but are not decoded, and the first of a repeated name counts. */
export function parseCookies(header: string | undefined): Record<string, string> {
  const cookies = dictionary<string>();
  for (const pair of header?.split(';') ?? []) {
    const equals = pair.indexOf('=');
    const name = pair.slice(0, Math.max(equals, 0)).trim();
    if (name === '') continue;
    const value = pair.slice(equals + 1).trim();
    const quoted = value.length > 1 && value.startsWith('"') && value.endsWith('"');
    cookies[name] ??= quoted ? value.slice(1, -1) : value;
  }
  return cookies;
}
