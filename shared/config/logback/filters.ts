import type { Layer } from '../layer.ts';
import type { Reading } from './reading.ts';

const lower = (text: string): string => (text.includes('${') ? text : text.toLowerCase());

/** Logback's ALL lets through what TRACE does. */
export function levelOf(text: string): string {
  return text.replace(/(^|:-)all(?=\}|$)/i, '$1TRACE');
}

/** Empty, and reported, where it cannot be honoured. */
export function readFilter(filter: Reading): Layer[] {
  const onMatch = filter.setting('onMatch', lower) ?? filter.literal('neutral');
  const onMismatch = filter.setting('onMismatch', lower) ?? filter.literal('neutral');
  const evaluator = filter.part('evaluator');
  const level = filter.setting('level', levelOf);
  if (filter.kind === 'ThresholdFilter' || filter.kind === 'LevelFilter') {
    if (!level) filter.refuse(`a ${filter.kind} needs a <level>`);
    else if (filter.kind === 'ThresholdFilter') return [filter.mapping({ threshold: level })];
    else return [filter.mapping({ level, onMatch, onMismatch })];
  } else if (evaluator?.kind === 'OnErrorEvaluator') {
    return [filter.mapping({ level: filter.literal('ERROR'), onMatch, onMismatch })];
  } else if (evaluator?.kind === 'OnMarkerEvaluator' || filter.kind === 'MarkerFilter') {
    const markers = (evaluator ?? filter).texts('marker');
    if (markers.length === 0) filter.refuse('the filter needs a <marker>');
    else return [filter.mapping({ marker: filter.list(markers), onMatch, onMismatch })];
  } else if (filter.kind === 'CountingFilter') {
    filter.warn('a CountingFilter is ignored');
    filter.passAll();
  } else {
    const what = evaluator ? "an evaluator's code" : `the filter class "${filter.kind}"`;
    filter.refuse(`${what} is not run; filter by level or marker, or use when and unless in penstock.yaml`);
  }
  return [];
}

/** A turbo filter that only denies does what the same filter on every appender does. */
export function readTurboFilter(filter: Reading): Layer[] {
  const accepts = ['onMatch', 'onMismatch'].some((name) => !/^(deny|neutral)$/i.test(filter.text(name) ?? 'neutral'));
  if (filter.kind === 'MarkerFilter' && !accepts) return readFilter(filter);
  if (filter.kind === 'DuplicateMessageFilter' || filter.kind === 'ReconfigureOnChangeFilter') {
    filter.warn(`a ${filter.kind} is ignored`);
    filter.passAll();
  } else {
    filter.refuse(`the turbo filter "${filter.kind}" cannot be honoured: only a MarkerFilter that denies can`);
  }
  return [];
}
