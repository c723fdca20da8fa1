import { constants, createReadStream, createWriteStream, type Stats } from 'node:fs';
import { access, open, readdir, rename, rm, stat, utimes } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { codeOf, messageOf } from '../../../../shared/errors.ts';

function nothingIfMissing(error: unknown): undefined {
  if (codeOf(error) !== 'ENOENT') throw error;
}

export function statOf(path: string): Promise<Stats | undefined> {
  return stat(path).catch(nothingIfMissing);
}

/** Throws unless `file` could be written, and creates nothing. */
export async function checkWritable(file: string): Promise<void> {
  try {
    let nearest = file;
    while (!(await statOf(nearest))) nearest = dirname(nearest);
    if (nearest === file && (await stat(file)).isDirectory()) throw new Error('it is a folder');
    await access(nearest, constants.W_OK);
  } catch (cause) {
    throw new Error(`cannot write the log file ${file}: ${messageOf(cause)}`, { cause });
  }
}

/** The files that lie `depth` folders below `folder`, relative to it and with forward slashes. */
export async function filesBelow(folder: string, depth: number): Promise<string[]> {
  const entries = (await readdir(folder, { withFileTypes: true }).catch(nothingIfMissing)) ?? [];
  if (depth === 0) return entries.filter((entry) => entry.isFile()).map(({ name }) => name);
  const files: string[] = [];
  for (const { name } of entries.filter((entry) => entry.isDirectory())) {
    for (const file of await filesBelow(join(folder, name), depth - 1)) files.push(`${name}/${file}`);
  }
  return files;
}

export async function endsInLineBreak(file: string, size: number): Promise<boolean> {
  const handle = await open(file);
  try {
    return (await handle.read(Buffer.alloc(1), 0, 1, size - 1)).buffer.toString() === '\n';
  } finally {
    await handle.close();
  }
}

/** Replaces `file` by `file.gz`. Cut short at any point, it loses nothing and can be run again. */
export async function compress(file: string): Promise<void> {
  const { mtime, mode } = await stat(file);
  const target = `${file}.gz`;
  const existing = await statOf(target);
  // Our copy has the time of its original. Any other holds other lines.
  if (existing && Math.abs(existing.mtimeMs - mtime.getTime()) >= 1000) return;
  if (!existing) {
    const { createGzip } = await import('node:zlib');
    const partial = `${target}.tmp`;
    await pipeline(createReadStream(file), createGzip(), createWriteStream(partial, { mode, flush: true }));
    await utimes(partial, mtime, mtime);
    await rename(partial, target);
  }
  await rm(file);
}
