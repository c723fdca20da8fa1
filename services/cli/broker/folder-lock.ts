import { join } from 'node:path';
import Database from 'libsql';
import { codeOf } from '../../../shared/errors.ts';

/**
 * Takes `folder` for this process, and returns the function that gives it up, or undefined where another has it.
 *
 * Node.js has no file locks, so this borrows SQLite's. The system drops it with its process: unlike a file that holds
 * a process id, it is never stale, and two starts cannot both win.
 */
export function lockFolder(folder: string): (() => void) | undefined {
  const file = new Database(join(folder, 'lock'), { timeout: 0 });
  try {
    file.exec('PRAGMA journal_mode = OFF; BEGIN IMMEDIATE');
  } catch (error) {
    file.close();
    if (codeOf(error) === 'SQLITE_BUSY') return undefined;
    throw error;
  }
  return () => {
    file.close();
  };
}
