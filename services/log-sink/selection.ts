import { compilePathPatterns } from '../../shared/http/path-pattern.ts';
import { parseTarget } from '../../shared/http/path.ts';
import type { AccessRecord } from '../../shared/logging/access-record.ts';
import type { ConditionSettings, FilterSettings } from '../../shared/logging/appender-settings/common.ts';
import type { Batch } from '../../shared/logging/batch.ts';
import type { LogEvent } from '../../shared/logging/events.ts';
import { lineageOf } from '../../shared/logging/hierarchy.ts';
import { THRESHOLDS } from '../../shared/logging/levels.ts';
import type { LoggingSettings } from '../../shared/logging/settings.ts';

/** Narrows a batch to the events that the named appender gets. It keeps the batch's id, even if none is left. */
export function compileSelection(logging: LoggingSettings, name: string): (batch: Batch) => Batch {
  const { filters = [], when, unless } = logging.appenders[name] ?? {};
  const takesAccess = logging.access.includes(name);
  const [wanted, unwanted] = [when && compileCondition(when), unless && compileCondition(unless)];
  const reaches = compileReach(logging, name);
  const keepsRecord = (record: AccessRecord): boolean =>
    takesAccess && (wanted?.(record) ?? true) && !unwanted?.(record);
  const keepsEvent = (event: LogEvent): boolean => reaches(event.logger) && passes(filters, event);
  return (batch) => ({ ...batch, access: batch.access.filter(keepsRecord), logs: batch.logs.filter(keepsEvent) });
}

/** An event goes to its logger's appenders and on upwards, until a logger that is not additive. */
function compileReach({ root, loggers }: LoggingSettings, appender: string): (logger: string) => boolean {
  const atRoot = root.appenders.includes(appender);
  const deciding = new Map<string, boolean>();
  for (const [name, { appenders, additivity }] of Object.entries(loggers)) {
    const has = appenders.includes(appender);
    if (has || !additivity) deciding.set(name, has);
  }
  if (deciding.size === 0) return () => atRoot;
  return (logger) => {
    for (const name of lineageOf(logger)) {
      const has = deciding.get(name);
      if (has !== undefined) return has;
    }
    return atRoot;
  };
}

/** The first filter that is not neutral decides, and an event that none denies passes. */
function passes(filters: readonly FilterSettings[], event: LogEvent): boolean {
  for (const filter of filters) {
    // One that names no reply is meant to keep only what it matches.
    const usualMismatch = filter.threshold || !filter.onMatch ? 'deny' : 'neutral';
    const reply = matches(filter, event) ? (filter.onMatch ?? 'neutral') : (filter.onMismatch ?? usualMismatch);
    if (reply !== 'neutral') return reply === 'accept';
  }
  return true;
}

function matches({ threshold, level, marker = [] }: FilterSettings, event: LogEvent): boolean {
  if (threshold) return THRESHOLDS.indexOf(event.level) >= THRESHOLDS.indexOf(threshold);
  return level ? event.level === level : marker.some((name) => event.markers?.includes(name));
}

/** It holds where all of its keys do. */
function compileCondition({ status, paths, attribute }: ConditionSettings): (record: AccessRecord) => boolean {
  const covers = paths && compilePathPatterns(paths);
  return (record) =>
    (!status || status.some(([first, last]) => record.status >= first && record.status <= last)) &&
    (!covers || covers(pathOf(record.target))) &&
    (!attribute || record.details.attributes.some((name, at) => at % 2 === 0 && name === attribute));
}

/** Normalised, so that `/health/../admin` cannot hide from the log behind `/health/*`. */
function pathOf(target: string): string {
  try {
    return parseTarget(target, { allowEncodedSlash: true }).path;
  } catch {
    // A target that is refused has no path, and matches no pattern.
    return '';
  }
}
