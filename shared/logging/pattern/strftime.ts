import { dayOfYear, isoWeek, monthName, weekdayName } from './calendar.ts';
import { compileParts, entryOf, PatternError, splitPattern, type Part, type Render } from './compile.ts';
import { formatOffset, pad, wallClockIn, type WallClock } from './time-zone.ts';

const TOKEN = /%([-_0^]?)[EO]?(.?)/gs;
const FILLERS: Record<string, string> = { '-': '', _: ' ', 0: '0' };
const LITERALS = { '%': '%', n: '\n', t: '\t' };

const SHORTHANDS = {
  c: '%a %b %e %H:%M:%S %Y',
  D: '%m/%d/%y',
  F: '%Y-%m-%d',
  h: '%b',
  r: '%I:%M:%S %p',
  R: '%H:%M',
  T: '%H:%M:%S',
  x: '%m/%d/%y',
  X: '%H:%M:%S',
};

const NUMBERS: Record<string, [read: (date: Date) => number, width: number, filler?: string]> = {
  C: [(date) => Math.floor(date.getUTCFullYear() / 100), 2],
  d: [(date) => date.getUTCDate(), 2],
  e: [(date) => date.getUTCDate(), 2, ' '],
  g: [(date) => isoWeek(date).year % 100, 2],
  G: [(date) => isoWeek(date).year, 4],
  H: [(date) => date.getUTCHours(), 2],
  I: [(date) => date.getUTCHours() % 12 || 12, 2],
  j: [dayOfYear, 3],
  k: [(date) => date.getUTCHours(), 2, ' '],
  l: [(date) => date.getUTCHours() % 12 || 12, 2, ' '],
  m: [(date) => date.getUTCMonth() + 1, 2],
  M: [(date) => date.getUTCMinutes(), 2],
  S: [(date) => date.getUTCSeconds(), 2],
  u: [(date) => date.getUTCDay() || 7, 1],
  U: [(date) => Math.floor((dayOfYear(date) + 6 - date.getUTCDay()) / 7), 2],
  V: [(date) => isoWeek(date).week, 2],
  w: [(date) => date.getUTCDay(), 1],
  W: [(date) => Math.floor((dayOfYear(date) + 7 - (date.getUTCDay() || 7)) / 7), 2],
  y: [(date) => date.getUTCFullYear() % 100, 2],
  Y: [(date) => date.getUTCFullYear(), 4],
};

const TEXTS: Record<string, Render<WallClock>> = {
  a: ({ date }) => weekdayName(date).slice(0, 3),
  A: ({ date }) => weekdayName(date),
  b: ({ date }) => monthName(date).slice(0, 3),
  B: ({ date }) => monthName(date),
  p: ({ date }) => (date.getUTCHours() < 12 ? 'AM' : 'PM'),
  P: ({ date }) => (date.getUTCHours() < 12 ? 'am' : 'pm'),
  s: ({ epochSeconds }) => String(epochSeconds),
  z: ({ offsetMinutes }) => formatOffset(offsetMinutes),
  Z: ({ zoneName }) => zoneName('short'),
};

/** Compiles a format of C's `strftime`, in the C locale and with GNU's flags, to a function of epoch milliseconds. */
export function compileStrftime(pattern: string, timeZone?: string): Render<number> {
  const clockAt = wallClockIn(timeZone);
  const render = compile(pattern);
  let last: WallClock | undefined;
  let text = '';
  return (epochMs) => {
    const clock = clockAt(epochMs);
    if (clock !== last) [last, text] = [clock, render(clock)];
    return text;
  };
}

function compile(pattern: string): Render<WallClock> {
  const convert = ([token, flag = '', letter = '']: RegExpExecArray): Part<WallClock> => {
    const number = entryOf(NUMBERS, letter);
    if (number) {
      const [read, width, usualFiller] = number;
      const filler = entryOf(FILLERS, flag) ?? usualFiller;
      return ({ date }) => pad(read(date), width, filler);
    }
    const shorthand = entryOf(SHORTHANDS, letter);
    const text = shorthand === undefined ? entryOf(TEXTS, letter) : compile(shorthand);
    if (text) return flag === '^' ? (clock) => text(clock).toUpperCase() : text;
    const literal = entryOf(LITERALS, letter);
    if (literal) return literal;
    throw new PatternError(`the time format "${pattern}" has the unknown conversion "${token}"`);
  };
  return compileParts(splitPattern(pattern, TOKEN, convert));
}
