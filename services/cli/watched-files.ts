import { readFileSync, realpathSync, statSync } from 'node:fs';
import path from 'node:path';
import { loadConfig } from '../../shared/config/load.ts';
import { ConfigError } from '../../shared/config/problems.ts';

const MAX_FILES = 5000;
const CODE = /\.[cm]?[jt]sx?$/;
const RELATIVE_IMPORT = /\b(?:from|import|require)[\s(]{0,80}['"`](\.\.?(?:\/[^'"`\n]*)?)['"`]/g;
const ENDINGS = ['', '.ts', '.js', '.mjs', '.cjs', '.mts', '.tsx', '.json', '/index.ts', '/index.js'];

/**
 * The files that a reload reads, and those that it looks for in vain. Following names, and not watching folders, keeps
 * out logs, databases and whatever else the cluster writes.
 */
export function watchedFiles(config: string, profile: string | undefined): Set<string> {
  const files = new Set([path.resolve(config)]);
  try {
    loadConfig(config, { needs: [], profile, onFile: (file) => files.add(path.resolve(file)) });
  } catch (error) {
    // The mistake is in one of the files that were reached.
    if (!(error instanceof ConfigError)) throw error;
  }
  // A set's iterator also visits what is added on the way.
  for (const file of files) {
    if (files.size >= MAX_FILES) break;
    if (CODE.test(file)) for (const imported of importsOf(file)) files.add(imported);
  }
  return files;
}

/** Changes whenever the file is written, replaced or removed. Undefined where there is no such file. */
export function stampOf(file: string): string | undefined {
  try {
    const stats = statSync(file);
    return stats.isFile() ? `${stats.ino} ${stats.size} ${stats.mtimeMs}` : undefined;
  } catch {
    return undefined;
  }
}

function importsOf(file: string): string[] {
  try {
    if (!stampOf(file)) return [];
    const folder = path.dirname(realpathSync(file));
    return Array.from(readFileSync(file, 'utf8').matchAll(RELATIVE_IMPORT)).flatMap(([, name = '']) => {
      const base = path.resolve(folder, name);
      const candidates = [...ENDINGS.map((ending) => base + ending), base.replace(/\.([cm]?)js$/, '.$1ts')];
      return candidates.find(stampOf) ?? candidates;
    });
  } catch {
    // An editor is replacing it, and its stamp will change.
    return [];
  }
}
