import type { AppenderSettings } from '../../../shared/logging/settings.ts';
import type { Folders } from '../../../shared/logging/tables/open.ts';
import { compileTextFormat } from '../formats/text-format.ts';
import type { Appender } from './appender.ts';
import { ConsoleAppender } from './console.ts';
import { createDatabaseAppender } from './database/database.ts';

/** `app` is the application's module. It, and the code of the rarer types, are loaded only when they are needed. */
export async function createAppender(
  name: string,
  settings: AppenderSettings,
  folders: Folders,
  app: string,
): Promise<Appender> {
  switch (settings.type) {
    case 'console':
      return new ConsoleAppender(process.stdout, await compileTextFormat(settings));
    case 'database':
      return createDatabaseAppender(name, settings, folders);
    case 'file':
      return new (await import('./file/file.ts')).FileAppender(
        settings,
        folders.config,
        await compileTextFormat(settings),
      );
    case 'syslog':
      return (await import('./network.ts')).createSyslogAppender(settings);
    case 'socket':
      return (await import('./network.ts')).createSocketAppender(settings);
    case 'smtp':
      return new (await import('./smtp.ts')).SmtpAppender(settings, await compileTextFormat(settings));
    case 'custom':
      return (await import('./custom.ts')).createCustomAppender(app, settings, { name, folder: folders.config });
  }
}
