import { realpathSync, statSync, type Stats } from 'node:fs';
import { join, sep } from 'node:path';

/** The real path of `folder`, if it is one. */
export function findRoot(folder: string): string | undefined {
  try {
    return statSync(folder).isDirectory() ? realpathSync.native(folder) : undefined;
  } catch {
    return undefined;
  }
}

/** What `name` is under `root`. Whatever lies outside, by dot segments or by a link, does not exist. */
export function statUnder(root: string, name: string): Stats | undefined {
  const path = join(root, name);
  if (!name.startsWith('/') || !isUnder(root, path)) return undefined;
  try {
    const stats = statSync(path, { throwIfNoEntry: false });
    return stats && isUnder(root, realpathSync.native(path)) ? stats : undefined;
  } catch {
    // A name that is too long, holds a NUL, or leads through a file.
    return undefined;
  }
}

function isUnder(root: string, path: string): boolean {
  return path === root || path.startsWith(join(root, sep));
}
