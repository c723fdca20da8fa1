import type { AccessRecord } from '../../../shared/logging/access-record.ts';
import type { TextSettings } from '../../../shared/logging/appender-settings/common.ts';
import type { Batch } from '../../../shared/logging/batch.ts';
import type { LogEvent } from '../../../shared/logging/events.ts';
import { formatLogLine } from '../../../shared/logging/line.ts';
import { formatAccessLine } from './access-line.ts';

/** How one appender prints events. An access line ends in a line break, and a layout's ends as the layout says. */
export interface TextFormat {
  access(record: AccessRecord): Buffer;
  log(event: LogEvent): Buffer;
  /** What a file starts with, if anything. */
  readonly header: string;
}

/** The compilers are loaded only for an appender that has a pattern. */
export async function compileTextFormat(settings: TextSettings): Promise<TextFormat> {
  const { dialect, layout, timeZone } = settings;
  const access = dialect
    ? (await import('../../../shared/logging/access-format/index.ts')).compileAccessFormat({ ...settings, dialect })
    : undefined;
  const logLine = layout
    ? (await import('../../../shared/logging/layout/index.ts')).compileLayout(layout, { timeZone })
    : formatLogLine;
  return {
    access: (record) => Buffer.from(access ? access.line(record) : formatAccessLine(record), access?.encoding),
    log: (event) => Buffer.from(logLine(event)),
    header: access?.header() ?? '',
  };
}

export function linesOf(batches: readonly Batch[], format: TextFormat): Buffer[] {
  return batches.flatMap(({ access, logs }) => [
    ...access.map((record) => format.access(record)),
    ...logs.map((event) => format.log(event)),
  ]);
}
