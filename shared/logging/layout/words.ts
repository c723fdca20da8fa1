import { mdcOf, type LogEvent } from '../events.ts';
import type { Level } from '../levels.ts';
import { PatternError, withSynonyms } from '../pattern/compile.ts';
import { compileDateOptions } from '../pattern/java-date.ts';
import { coloured, type Composite, type Word } from '../pattern/logback.ts';
import { printable } from '../text.ts';

type Words = Record<string, Word<LogEvent>>;

const LEVEL_COLOURS: Record<Level, string> = { TRACE: '39', DEBUG: '39', INFO: '34', WARN: '31', ERROR: '1;31' };

export const COMPOSITES: Record<string, Composite<LogEvent>> = {
  highlight: (inner) => (event) => coloured(LEVEL_COLOURS[event.level], inner(event)),
};

export const CALLER_WORDS: Words = withSynonyms({
  'C class': (options) => abbreviated(options, ({ caller }) => caller?.className ?? '?'),
  'M method': () => (event) => event.caller?.method ?? '?',
  'F file': () => (event) => event.caller?.file ?? '?',
  'L line': () => (event) => String(event.caller?.line ?? '?'),
  caller: () => (event) => (event.caller ? `${event.caller.method}(${event.caller.file}:${event.caller.line})` : '?'),
} satisfies Words);

/** These print whole lines, and escape each themselves. */
export const ERROR_WORDS: Words = withSynonyms({
  'ex exception throwable xEx xException xThrowable wEx'([depth = 'full']) {
    const most = depth.toLowerCase() === 'full' ? Infinity : depth.toLowerCase() === 'short' ? 1 : countOf(depth);
    return ({ stack }) => {
      let text = '';
      let frames = 0;
      for (const line of stack) {
        frames = line.startsWith('\t') ? frames + 1 : 0;
        if (frames <= most) text += frames > 0 ? `\t${printable(line.slice(1))}\n` : `${printable(line)}\n`;
      }
      return text;
    };
  },
  'nopex nopexception': () => '',
} satisfies Words);

/** The words that print a piece of a line, as it is in the event. */
export function valueWords(timeZone: string | undefined): Words {
  return withSynonyms({
    ...CALLER_WORDS,
    'd date'(options) {
      const print = compileDateOptions(options, { format: 'ISO8601', timeZone });
      return (event) => print(event.timestamp);
    },
    'r relative': () => (event) => String(Math.max(0, Math.round(event.timestamp - performance.timeOrigin))),
    'p le level': () => (event) => event.level,
    't thread': () => (event) => event.origin,
    'c lo logger': (options) => abbreviated(options, (event) => event.logger),
    'm msg message': () => (event) => event.message,
    marker: () => (event) => event.markers?.join(' ') ?? '',
    'X mdc': mdcWord,
    requestId: () => (event) => event.requestId ?? '',
    traceId: () => (event) => event.traceId ?? '',
    'cn contextName': () => 'default',
    // In logback's own default layout. Events here have no key-value pairs.
    kvp: () => '',
  } satisfies Words);
}

function mdcWord([option]: readonly string[]): ReturnType<Word<LogEvent>> {
  if (!option) return (event) => Array.from(mdcOf(event), ([key, value]) => `${key}=${value}`).join(', ');
  const [key = '', ...rest] = option.split(':-');
  const fallback = rest.join(':-');
  const id = key === 'requestId' || key === 'traceId' ? key : undefined;
  return (event) => mdcOf(event).get(key) ?? (id && event[id]) ?? fallback;
}

/** Cuts the segments of a dotted name to one letter, from the left, until it fits. The last stays whole. */
function abbreviated([option]: readonly string[], read: (event: LogEvent) => string): (event: LogEvent) => string {
  if (!option) return read;
  const target = countOf(option);
  return (event) => {
    const name = read(event);
    if (target === 0) return name.slice(name.lastIndexOf('.') + 1);
    let excess = name.length - target;
    const shorten = (segment: string, at: number, all: string[]): string => {
      if (excess <= 0 || at === all.length - 1 || segment === '') return segment;
      excess -= segment.length - 1;
      return segment.charAt(0);
    };
    return name.split('.').map(shorten).join('.');
  };
}

function countOf(option: string): number {
  if (/^\d+$/.test(option)) return Number(option);
  throw new PatternError(`the option "{${option}}" must be a whole number`);
}
