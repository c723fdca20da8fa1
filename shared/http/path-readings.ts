import { posix } from 'node:path';

/** The ways in which a handler, a file system or an application behind a proxy may read a path differently. */
const READINGS: readonly ((path: string) => string)[] = [
  (path) => path.replaceAll('%2F', '/'),
  (path) => path.replace(/;[^/]*/g, ''),
  (path) => (/\/[./]/.test(path) ? posix.normalize(path) : path),
  (path) => (path.length > 1 && path.endsWith('/') ? path.slice(0, -1) : path),
];

/** By way of the upper case, in which some letters that differ in the lower case, such as s and ſ, are one. */
export function foldCase(path: string): string {
  return path.toUpperCase().toLowerCase();
}

/** The path, and all that those readings can make of it. */
export function readingsOf(path: string): Set<string> {
  const spellings = new Set([path]);
  for (const read of READINGS) for (const spelling of [...spellings]) spellings.add(read(spelling));
  return spellings;
}
