import { resolve } from 'node:path';
import { sqlitePath, type AppenderSettings } from '../../../shared/logging/settings.ts';
import type { Appender } from './appender.ts';
import { ConsoleAppender } from './console.ts';
import { DatabaseAppender } from './database/database.ts';
import { Sqlite } from './database/sqlite.ts';

export interface Folders {
  /** Where relative paths start. */
  config: string;
  data: string;
}

export function createAppender(name: string, settings: AppenderSettings, folders: Folders): Appender {
  switch (settings.type) {
    case 'console':
      return new ConsoleAppender(process.stdout);
    case 'database':
      return new DatabaseAppender(name, new Sqlite(databaseFile(settings.url, folders)), settings);
    default:
      throw new Error(`appender ${name} is of a type that the sink cannot write to`);
  }
}

function databaseFile(url: string | undefined, folders: Folders): string {
  if (url === undefined) return resolve(folders.data, 'logs.db');
  const path = sqlitePath(url);
  if (path === undefined) throw new Error('a database URL must look like sqlite:PATH');
  return resolve(folders.config, path);
}
