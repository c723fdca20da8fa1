import type { AppenderContext, AppenderEvent } from '../../../shared/app/appender.ts';
import { createAppAppender } from '../../../shared/loader/app-appenders.ts';
import { loadApp } from '../../../shared/loader/load-app.ts';
import type { CustomSettings } from '../../../shared/logging/appender-settings/index.ts';
import type { Batch } from '../../../shared/logging/batch.ts';
import type { Appender } from './appender.ts';

/** An appender of the application in `file`. */
export async function createCustomAppender(
  file: string,
  settings: CustomSettings,
  context: AppenderContext,
): Promise<Appender> {
  const appender = createAppAppender(await loadApp(file), settings, context);
  let opened = false;
  return {
    // The application's `open` may fail because its destination is down, which must not end start-up.
    open: () => Promise.resolve(),
    async append(batches) {
      if (!opened) await appender.open?.();
      opened = true;
      await appender.append(batches.flatMap(eventsOf));
    },
    async close() {
      if (opened) await appender.close?.();
    },
  };
}

function eventsOf({ source, sequence, access, logs }: Batch): AppenderEvent[] {
  const idAt = (at: number): string => `${source}/${sequence}/${at}`;
  return [
    ...access.map((record, at) => ({ ...record, kind: 'access' as const, id: idAt(at) })),
    ...logs.map((event, at) => ({ ...event, kind: 'log' as const, id: idAt(at) })),
  ];
}
