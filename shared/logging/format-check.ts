import { compileAccessFormat } from './access-format/index.ts';
import type { TextSettings } from './appender-settings/common.ts';
import { compileLayout } from './layout/index.ts';
import { PatternError } from './pattern/compile.ts';
import { wallClockIn } from './pattern/time-zone.ts';

export { needsCallerData } from './layout/index.ts';

/** `layoutKey` is the key under which the layout was written. */
export function formatMistake(text: TextSettings, layoutKey: string): { key: string; cause: string } | undefined {
  const { dialect, layout, timeZone } = text;
  let key = 'timeZone';
  try {
    wallClockIn(timeZone);
    key = text.escape && dialect !== 'nginx' ? 'escape' : 'pattern';
    if (dialect) compileAccessFormat({ ...text, dialect });
    key = layoutKey;
    if (layout) compileLayout(layout, text);
    return undefined;
  } catch (error) {
    if (!(error instanceof PatternError)) throw error;
    const hint = key === 'pattern' && !dialect ? ' (without a dialect, it is read as a logback layout)' : '';
    return { key, cause: error.message + hint };
  }
}
