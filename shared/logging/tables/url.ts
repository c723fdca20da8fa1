export interface ServerAddress {
  kind: 'postgres' | 'mysql';
  url: URL;
}

export type DatabaseAddress = { kind: 'sqlite'; path: string } | ServerAddress;

const SERVER_KINDS: Partial<Record<string, ServerAddress['kind']>> = {
  'postgres:': 'postgres',
  'postgresql:': 'postgres',
  'mysql:': 'mysql',
  'mariadb:': 'mysql',
};

/** It does not repeat the URL, which may hold a password. */
export const URL_EXPECTED =
  'expected postgres://USER:PASSWORD@HOST/DATABASE or mysql://USER:PASSWORD@HOST/DATABASE, ' +
  'with any of / ? # % in the password percent-encoded, or sqlite:PATH';

export function parseDatabaseUrl(text: string): DatabaseAddress | undefined {
  const path = /^sqlite:(?:\/\/)?(?!\/\/|:memory:$)(.+)$/i.exec(text.trim())?.[1];
  if (path !== undefined) return { kind: 'sqlite', path };
  try {
    const url = new URL(text);
    const kind = SERVER_KINDS[url.protocol];
    for (const part of [url.username, url.password, url.pathname]) decodeURIComponent(part);
    // An unencoded / ? or # in a password makes the rest of it pass for a part that messages show.
    const misread = url.hash !== '' || url.pathname.includes('@') || (url.pathname === '' && url.search.includes('@'));
    const hasDatabase = kind === 'postgres' || url.pathname.length > 1;
    return kind && !misread && hasDatabase && url.href.startsWith(`${url.protocol}//`) ? { kind, url } : undefined;
  } catch {
    return undefined;
  }
}
