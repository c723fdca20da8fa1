import { readdirSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { extname } from 'node:path';
import type { AdminRoutes } from '../admin/admin-server.ts';

const TYPES: Record<string, string> = {
  '.html': 'text/html; charset=utf-8',
  '.css': 'text/css; charset=utf-8',
  '.js': 'text/javascript; charset=utf-8',
  '.svg': 'image/svg+xml',
};

/** With Trusted Types and no policy, the browser refuses to parse any string as markup. */
const POLICY = [
  "default-src 'none'",
  ...['script', 'style', 'img', 'connect'].map((kind) => `${kind}-src 'self'`),
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  "require-trusted-types-for 'script'",
  "trusted-types 'none'",
].join('; ');

/** A route for each of the console's files, so no request's path reaches the disk. They hold no data. */
export function consoleFiles(): AdminRoutes {
  const routes: AdminRoutes = {};
  for (const folder of ['static/', 'browser/'].map((name) => new URL(name, import.meta.url))) {
    for (const name of readdirSync(folder, { recursive: true, encoding: 'utf8' })) {
      const type = TYPES[extname(name)];
      if (!type) continue;
      const headers = { 'Content-Type': type, 'Content-Security-Policy': POLICY };
      const path = name === 'index.html' ? '/' : `/console/${name.replaceAll('\\', '/')}`;
      routes[`GET ${path}`] = async () => ({ status: 200, headers, body: await readFile(new URL(name, folder)) });
    }
  }
  return routes;
}
