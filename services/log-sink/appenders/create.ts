import type { AppenderSettings } from '../../../shared/logging/settings.ts';
import type { Appender } from './appender.ts';
import { ConsoleAppender } from './console.ts';
import { createDatabaseAppender } from './database/database.ts';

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
      return createDatabaseAppender(name, settings, folders);
    default:
      throw new Error(`appender ${name} is of a type that the sink cannot write to`);
  }
}
